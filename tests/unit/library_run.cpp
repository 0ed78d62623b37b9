#include <fstream>
#include <nlohmann/json.hpp>

#include "lsfem/lsfem.hpp"
#include "support/helpers.hpp"

// Outside lsfem::detail, as a user's program is.
namespace {

using lsfem::Program;
using lsfem::System;
namespace testing = lsfem::detail::testing;

/// The exit status, or else the first run of the summary, for u = k on xmax and Laplace's equation.
nlohmann::json outcome(const Program& program, std::vector<std::string> words = {}) {
  const testing::ScratchFile summary("");
  words.insert(words.begin(), {"program", "-summary", summary.path});
  std::vector<char*> arguments;
  arguments.reserve(words.size());
  for (std::string& word : words) arguments.push_back(word.data());
  const int status =
      lsfem::run(static_cast<int>(words.size()), arguments.data(), program, [](System& system) {
        const lsfem::Scalar u = system.scalar("u");
        system.convection_diffusion(u, {});
        system.fix(u, system.option("k"), "2");
      });
  return status != 0 ? nlohmann::json(status) : nlohmann::json::parse(std::ifstream(summary.path))["runs"][0];
}

}  // namespace

TEST_CASE("a program's defaults hold unless they are given") {
  const Program program = {
      .options = {{"k", "a+b"}},
      .defaults = "-param a=1,b=2*a -mesh " LSFEM_SOURCE_DIR "/problems/cases/quarter_ring.txt"};
  const nlohmann::json run = outcome(program, {"-param", "a=2", "-cells", "2,3"});
  CHECK(run["basis"] == "spline");
  CHECK(run["cells"] == 6);
  CHECK_THAT(run["min_u"].get<double>(), WithinRel(6, 1e-9));
}

TEST_CASE("an option need have a value only where the program uses it") {
  const nlohmann::json run = outcome({.options = {{"k", "sqrt(x)"}}}, {"-lower", "-1", "-upper", "4"});
  CHECK_THAT(run["min_u"].get<double>(), WithinRel(2, 1e-9));
}

TEST_CASE("a program whose options would be misread is refused") {
  for (const char* name : {"k", "k_steel", "A", "2k"})
    CHECK(outcome({.options = {{"k", "1"}, {name, "1"}}}) == 2);
  CHECK(outcome({.options = {{"k", "1,5"}}}) == 2);
  CHECK(outcome({.options = {{"k", "1"}}, .defaults = "-k 2"}) == 2);
  CHECK(outcome({.kind = Program::Kind::convection_diffusion,
                 .options = {{"k", "1"}},
                 .defaults = "-dirichlet 2"}) == 2);
}
