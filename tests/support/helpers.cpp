#include "support/helpers.hpp"

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <random>

#include "app/option_table.hpp"
#include "app/runs.hpp"
#include "base/session.hpp"
#include "base/text.hpp"
#include "support/transport.hpp"

namespace lsfem::detail::testing {

double known(const Run::Number& number) {
  REQUIRE(number.has_value());
  return number.value_or(NAN);
}

double Outcome::flux_through(const std::string& name) const {
  for (const auto& [part, value] : boundary_flux) {
    if (part == name) return value;
  }
  return NAN;
}

std::vector<Outcome> study(const std::string& options) {
  const bool is_fit = options.starts_with("-function ") || options.starts_with("-error_constant");
  return study(is_fit ? Driver{"fit", "", Driver::Kind::fit} : transport(), options);
}

std::vector<Outcome> study(const Driver& driver, const std::string& options) {
  const OptionTable table = option_table(driver);
  std::map<std::string, std::string> values;
  const std::vector<std::string> words = split_list(options, ' ');
  for (std::size_t k = 0; k < words.size(); ++k) {
    const std::string name = words[k].substr(1);
    const OptionSpec* spec = find_option(table, name);
    std::string value = spec != nullptr && spec->value.empty() ? "" : words.at(++k);
    if (value.starts_with('@')) value = LSFEM_SOURCE_DIR "/tests/data/" + value.substr(1);
    values[name] = value.starts_with('-') ? " " + value : value;
  }
  const OwnOptions database(values);
  Console silent;
  std::vector<Outcome> outcomes;
  for (const Run& run : run_all(driver, Options::from_database(table),
                                std::make_shared<Session>(std::vector<std::string>()), silent)) {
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
  return std::log2(known(runs.at(runs.size() - 2).*error) / known(runs.back().*error));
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

std::string shuffled_mesh(int dimension, int n, double distortion, unsigned seed, Cutting cutting) {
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
  std::vector<std::string> elements;
  for (int c = 0; c < integer_power(n, dimension); ++c) {
    const auto add = [&](int type, const std::vector<int>& corners) {
      std::string& line = elements.emplace_back(fmt::format("{} {} 0", elements.size() + 1, type));
      for (const int corner : corners) {
        int vertex = 0;
        for (int d = 0; d < dimension; ++d)
          vertex += (digit(c, n, d) + digit(corner, 2, d)) * integer_power(n + 1, d);
        line += fmt::format(" {}", 3 * tags[vertex]);
      }
    };
    std::array<int, 3> axes = {0, 1, 2};
    if (cutting == Cutting::all || (cutting == Cutting::some && c % 3 == 0)) {
      do {
        std::vector<int> walk = {0};
        for (int d = 0; d < dimension; ++d) walk.push_back(walk.back() + (1 << axes[d]));
        std::shuffle(walk.begin(), walk.end(), random);
        add(2 * dimension - 2, walk);
      } while (std::next_permutation(axes.begin(), axes.begin() + dimension));
      continue;
    }
    std::shuffle(axes.begin(), axes.begin() + dimension, random);
    const int mirrors = static_cast<int>(random() % 8);
    std::vector<int> corners(1 << dimension);
    for (int k = 0; k < count(corners); ++k) {
      for (int d = 0; d < dimension; ++d) corners[k] += digit(k ^ (k / 2 % 2) ^ mirrors, 2, axes[d]) << d;
    }
    add(2 * dimension - 1, corners);
  }
  return text +
         fmt::format("$EndNodes\n$Elements\n{}\n{}\n$EndElements\n", elements.size(), join(elements, "\n"));
}

}  // namespace lsfem::detail::testing
