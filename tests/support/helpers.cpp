#include "support/helpers.hpp"

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <list>
#include <random>

#include "app/option_table.hpp"
#include "app/runs.hpp"
#include "base/text.hpp"

namespace lsfem::testing {

double Outcome::flux_through(const std::string& name) const {
  for (const auto& [part, value] : boundary_flux) {
    if (part == name) return value;
  }
  return NAN;
}

std::vector<Outcome> study(const std::string& options) {
  const Driver driver = {"test", "", true, true, {}};
  const OptionTable table = option_table(driver);
  std::map<std::string, std::string> values;
  std::list<DefaultOption> for_petsc;
  const std::vector<std::string> words = split_list(options, ' ');
  for (std::size_t k = 0; k < words.size(); ++k) {
    const std::string name = words[k].substr(1);
    const OptionSpec* spec = find_option(table, name);
    std::string value = spec != nullptr && spec->value.empty() ? "" : words.at(++k);
    if (value.starts_with('@')) value = LSFEM_SOURCE_DIR "/tests/data/" + value.substr(1);
    if (spec != nullptr) {
      values[name] = value;
    } else {
      REQUIRE(is_petsc_option(name));
      for_petsc.emplace_back(name, value);
    }
  }
  Console silent;
  std::vector<Outcome> outcomes;
  for (const Run& run : run_all(driver, Options(values), Communicator(), silent)) {
    outcomes.push_back({run, join({silent.warnings().begin(), silent.warnings().end()}, "\n")});
  }
  return outcomes;
}

std::string refusal(const std::function<void()>& action, ExitStatus status) {
  try {
    action();
  } catch (const Error& error) {
    return error.status() == status ? error.what() : "(another status)";
  }
  return "(accepted)";
}

std::string refusal(const std::string& options, ExitStatus status) {
  return refusal([&] { study(options); }, status);
}

double observed_rate(const std::vector<Outcome>& runs, Run::Number Run::*error) {
  return std::log2((runs.at(runs.size() - 2).*error).value_or(NAN) / (runs.back().*error).value_or(NAN));
}

ScratchFile::ScratchFile(const std::string& content) {
  static int made = 0;
  path =
      (std::filesystem::temp_directory_path() / fmt::format("lsfem-test-{}-{}", getpid(), made++)).string();
  if (Communicator().rank() == 0) std::ofstream(path, std::ios::binary) << content;
  Communicator().broadcast(path);
}

ScratchFile::~ScratchFile() {
  MPI_Barrier(MPI_COMM_WORLD);
  if (Communicator().rank() == 0) std::remove(path.c_str());
}

std::string shuffled_mesh(int dimension, int n, double distortion, unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> shift(-distortion, distortion);
  const auto digit = [](int number, int base, int d) { return number / integer_power(base, d) % base; };
  std::vector<int> tags(integer_power(n + 1, dimension));
  std::iota(tags.begin(), tags.end(), 1);
  std::shuffle(tags.begin(), tags.end(), random);
  std::string text = fmt::format("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", tags.size());
  for (int v = 0; v < count(tags); ++v) {
    Point x{};
    for (int d = 0; d < dimension; ++d)
      x[d] = (digit(v, n + 1, d) + (digit(v, n + 1, d) % n == 0 ? 0 : shift(random))) / n;
    text += fmt::format("{} {} {} {}\n", 3 * tags[v], x[0], x[1], x[2]);
  }
  text += fmt::format("$EndNodes\n$Elements\n{}\n", integer_power(n, dimension));
  for (int c = 0; c < integer_power(n, dimension); ++c) {
    std::array<int, 3> axes = {0, 1, 2};
    std::shuffle(axes.begin(), axes.begin() + dimension, random);
    const int mirrors = static_cast<int>(random() % 8);
    text += fmt::format("{} {} 0", c + 1, 2 * dimension - 1);
    for (int k = 0; k < 1 << dimension; ++k) {
      const int corner = k ^ (k / 2 % 2) ^ mirrors;
      int vertex = 0;
      for (int d = 0; d < dimension; ++d)
        vertex += (digit(c, n, d) + digit(corner, 2, axes[d])) * integer_power(n + 1, d);
      text += fmt::format(" {}", 3 * tags[vertex]);
    }
    text += "\n";
  }
  return text + "$EndElements\n";
}

}  // namespace lsfem::testing
