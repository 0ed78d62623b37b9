#include <random>

#include "base/read_file.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"
#include "cli/command_line.hpp"
#include "cli/option_table.hpp"
#include "fuzz/parsers.hpp"
#include "support/helpers.hpp"
#include "support/transport.hpp"

namespace lsfem::detail::testing {
namespace {

std::string sample(const std::string& name) { return read_file(LSFEM_SOURCE_DIR "/" + name, 1U << 20U); }

std::string replaced(const std::string& text, char from, const std::string& to) {
  std::string result;
  for (const char c : text) result += c == from ? to : std::string(1, c);
  return result;
}

/// An ASCII text as editors and typesetters leave it.
std::vector<std::string> forms_of(const std::string& text, bool takes_tabs) {
  std::string little = "\xff\xfe";
  std::string big = "\xfe\xff";
  for (const char c : replaced(text, '\n', "\r\n")) {
    little += {c, '\0'};
    big += {'\0', c};
  }
  return {"\xef\xbb\xbf" + text,
          little,
          big,
          little.substr(2),
          big.substr(2),
          replaced(text, '\n', "\r\n"),
          replaced(text, '\n', "\r"),
          replaced(text, '\n', " \n\n"),
          std::string(trim(text)),
          replaced(text, ' ', takes_tabs ? "\t" : " "),
          replaced(replaced(text, ' ', "\u00a0"), '-', "\u2212")};
}

std::map<std::string, std::string> options_in(const std::string& bytes, bool is_yaml) {
  const OptionTable table = option_table(testing::transport());
  CommandLine line(table);
  is_yaml ? line.add_yaml(bytes, "a.yaml") : line.add_plain(bytes, "a.opts");
  auto values = line.values();
  values.merge(line.petsc_values());
  return values;
}

}  // namespace

TEST_CASE("meshes and geometries give the same result in any encoding") {
  const std::string name = GENERATE(as<std::string>(), "ring_22.msh", "ring_40.msh", "ring_41.msh",
                                    "ring_v06.txt", "two_rings_v07.txt", "disc_v21.txt");
  const auto result = [](const std::string& bytes) {
    const ScratchFile file(bytes);
    return run("-source 1+x -degree 1 -method galerkin -mesh " + file.path);
  };
  const std::string text = sample("tests/data/" + name);
  const Outcome clean = result(text);
  for (const std::string& form : forms_of(text, true)) {
    CAPTURE(name, excerpt(form));
    const Outcome outcome = result(form);
    CHECK_THAT(outcome.measure, WithinRel(clean.measure, 1e-14));
    for (const auto& [part, flux] : clean.boundary_flux)
      CHECK_THAT(outcome.flux_through(part), WithinAbs(flux, 1e-10));
  }
}

TEST_CASE("options files, plain and YAML, read the same in any encoding", "[serial]") {
  const std::string yaml = sample("tests/data/options.yaml");
  const std::string plain =
      "# a comment\n-source 1 + x  # another\n-cells 3,2 -degree \"2,3\"\n-dirichlet_xmin 0\n-dirichlet_xmax "
      "-y\n--dirichlet_ymax 'x^2'\n-ksp_rtol 1e-12\n-probe 0.5,0.5; 0.25,1\n";
  const auto clean = options_in(plain, false);
  CHECK(clean.at("source") == "1 + x");
  CHECK(clean.at("dirichlet_xmax") == "-y");
  for (const std::string& form : forms_of(plain, true)) CHECK(options_in(form, false) == clean);
  for (const std::string& form : forms_of(yaml, false)) CHECK(options_in(form, true) == clean);
  CHECK(options_in("source:\t\u201c1 + x\u201d\n", true).at("source") == "1 + x");
}

TEST_CASE("text is converted only if it is in UTF-16", "[serial]") {
  using namespace std::string_literals;
  CHECK(decode_text("#\0\x22\x04\x35\x04\x3c\x04\x3f\x04\n\0"s) == "#\u0422\u0435\u043c\u043f\n");
  CHECK(decode_text("\xff\xfe").empty());
  for (const std::string& bytes :
       {""s, "1"s, "Logger 2000\0\n1;2\n"s, "\xb0;\xb5\n1;2\n"s, "# \x89\xb7\x93\x78\n"s,
        "# the rate of the reaction \u2212 and the rest"s, sample("tests/data/ring_22_binary.msh"),
        sample("tests/data/ring_41_binary.msh")})
    CHECK(decode_text(bytes) == bytes);
}

TEST_CASE("an options file that is ambiguous is refused with its line", "[serial]") {
  const auto [text, is_yaml, cause] = GENERATE(table<std::string, bool, std::string>(
      {{"ksp:\n\trtol: 1\n", true, "line 2: this is no YAML"},
       {"-source 1\n", true, "is for -options_file"},
       {"source: 1\n", false, "-options_file_yaml"},
       {"cells: 2\nboundary_a: !x\n", true, "line 2: put a value that starts with '!'"},
       {"a: &a {b: *a}\n", true, "nested"},
       {"\nsource: \xe4\n", true, "line 2"},
       {"probe: [[[1, 2]]]\n", true, "plain value"},
       {"\n-source \"1\n", false, "line 2: a quote"},
       {"-source=1\n", false, "not '='"}}));
  CHECK_THAT(refusal([&, text = text, is_yaml = is_yaml] { options_in(text, is_yaml); }),
             ContainsSubstring(cause));
  CHECK(options_in("-source 1 -x -degre 2", false).contains("degre"));
}

TEST_CASE("expressions and lists may be pasted from print") {
  CHECK_THAT(
      run("-exact 2\u00b7x\u00b2\u2212y\u00d710\u207b\u00b9 -degree 2 -cells [2,2] -probe (1,0.5)").probes[0],
      WithinAbs(1.95, 1e-12));
}

TEST_CASE("damaged input is read or refused", "[serial]") {
  const auto survives = [](const std::string& kind, const std::string& bytes) {
    return refusal([&] { parse_as(kind, bytes); }) != "(another status)";
  };
  CHECK(
      survives("mesh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Elements\n1\n1 1 1 -9223372036854775808 1 2"));
  std::mt19937 random(1);  // NOLINT(cert-msc51-cpp): repeatable on purpose
  for (const auto& [kind, name] : {std::pair("mesh", "ring_41_binary.msh"),
                                   {"mesh", "ring_22.msh"},
                                   {"geometry", "two_rings_v07.txt"},
                                   {"options", "options.yaml"}}) {
    for (int trial = 0; trial < 100; ++trial) {
      std::string bytes = sample(std::string("tests/data/") + name);
      const std::size_t place = random() % bytes.size();
      trial % 4 == 0 ? bytes.resize(place) : static_cast<void>(bytes[place] = "019-.e \n\xff"[random() % 9]);
      CHECK(survives(kind, bytes));
    }
  }
}

}  // namespace lsfem::detail::testing
