#include "cli/own_options.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "cli/command_line.hpp"
#include "cli/option_table.hpp"

namespace lsfem::detail {
namespace {

std::map<std::string, std::string> values_in(const std::string& text, const OptionTable& table) {
  CommandLine given(table);
  given.add_plain(text, "Program::defaults or example");
  for (const auto& entry : given.values()) {
    if (find_option(table, entry.first) == nullptr)
      throw input_error("Program::defaults or example has -{}, which is none of its options", entry.first);
  }
  return given.values();
}

}  // namespace

void check_own_options(const Driver& driver) {
  for (const OptionSpec& option : driver.options) {
    const std::string& name = option.name;
    if (name.empty() || name[0] <= '9' ||
        name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") != std::string::npos ||
        std::ranges::count_if(driver.options, [&](const OptionSpec& other) {
          return (name + "_").starts_with(other.name + "_");
        }) > 1)
      throw input_error(
          "the program's option '{}' needs another name, of small letters, digits and underscores, that no "
          "other of its options has",
          name);
  }
  const OptionTable table = option_table(driver);
  for (const auto& entry : values_in(driver.program.defaults, table)) {
    if (entry.first != "param" && find_option({table[1]}, entry.first) != nullptr)
      throw input_error(
          "Program::defaults must not hold -{}; give an option's default as its value, and conditions in the "
          "code",
          entry.first);
  }
}

SplitOptions split_options(const Driver& driver, const Options& options) {
  SplitOptions split;
  for (const auto& [name, value] : options.values())
    (find_option({{"", driver.options}}, name) != nullptr ? split.program : split.lsfem).set(name, value);
  return split;
}

void add_defaults(const std::string& text, const OptionTable& table, Options& options) {
  const bool has_mesh = options.has("mesh") && find_option({table[0]}, "mesh") != nullptr;
  for (const auto& [name, value] : values_in(text, table)) {
    const bool is_of_domain = find_option({table[0]}, name) != nullptr && !name.starts_with("boundary") &&
                              name != "axisymmetric" && name != "mesh_scale";
    if (name == "param" && options.has(name)) {
      options.set(name, merged_constants(value, options.values().at(name)));
    } else if (!options.has(name) && !(is_of_domain && has_mesh)) {
      options.set(name, std::string(trim(value)));
    }
  }
}

}  // namespace lsfem::detail
