#include "support/helpers.hpp"

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <random>

#include "base/session.hpp"
#include "base/text.hpp"
#include "cli/option_table.hpp"
#include "cli/runs.hpp"
#include "cli/spelling.hpp"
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
  return study(is_fit ? driver_for({}, {}) : transport(), options);
}

std::vector<Outcome> study(const Driver& driver, const std::string& options) {
  const OptionTable table = option_table(driver);
  std::map<std::string, std::string> values;
  std::vector<std::string> words = split_list(options, ' ');
  std::erase(words, "");
  for (std::size_t k = 0; k < words.size(); ++k) {
    const std::string name = words[k].substr(1);
    const OptionSpec* spec = find_option(table, name);
    std::string value = spec != nullptr && spec->value.empty() ? "" : words.at(++k);
    if (value.starts_with('@')) value = LSFEM_SOURCE_DIR "/tests/data/" + value.substr(1);
    values[name] = value.starts_with('-') ? " " + value : value;
  }
  const OwnOptions database(values);
  const auto silent = std::make_shared<Console>();
  const SpellingScope spelling(option_for);
  std::vector<Outcome> outcomes;
  const Study all = run_all(driver, Options::from_database(table),
                            {std::make_shared<Session>(std::vector<std::string>())}, silent);
  for (const Run& run : all.runs) {
    outcomes.push_back({run, join({silent->warnings().begin(), silent->warnings().end()}, "\n")});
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

}  // namespace lsfem::detail::testing
