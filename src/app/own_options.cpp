#include "app/own_options.hpp"

#include <algorithm>

#include "app/option_table.hpp"
#include "base/command_line.hpp"
#include "base/error.hpp"
#include "base/text.hpp"

namespace lsfem::detail {
namespace {

std::map<std::string, std::string> values_in(const std::string& text, const OptionTable& table) {
  CommandLine given(table);
  given.add_plain(text, "the program's own text");
  for (const auto& entry : given.values()) {
    if (find_option(table, entry.first) == nullptr)
      throw input_error("the program's own text has -{}, which is none of its options", entry.first);
  }
  return given.values();
}

/// Also as the start of an option, for -NAME_REGION.
bool is_taken(const std::string& name) {
  if (gives_way(name)) return false;
  const std::string first_word = name.substr(0, name.find('_'));
  if (first_word != name && first_word != "initial")
    return gives_way(first_word) || is_taken(first_word) || is_petsc_option(name);
  if (name == "initial_file") return true;
  for (const Driver::Kind kind : {Driver::Kind::system, Driver::Kind::nonlinear}) {
    for (const OptionGroup& group : option_table({"", "", kind})) {
      for (const OptionSpec& option : group.options) {
        if (option.name.substr(0, option.name.find('_')) == name) return true;
      }
    }
  }
  return is_petsc_option(name) && name != "eps";  // SLEPc's options do not reach our solves
}

}  // namespace

void check_own_options(const Driver& driver) {
  for (const OptionSpec& option : driver.options) {
    const std::string& name = option.name;
    if (name.empty() || name[0] <= '9' ||
        name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") != std::string::npos ||
        is_taken(name) || std::ranges::count_if(driver.options, [&](const OptionSpec& other) {
                            return (name + "_").starts_with(other.name + "_");
                          }) > 1)
      throw input_error(
          "the program's option '{}' needs another name, of small letters, digits and underscores, that "
          "neither lsfem, "
          "PETSc "
          "nor another of its options has",
          name);
  }
  const OptionTable table = option_table(driver);
  for (const auto& entry : values_in(driver.defaults, table)) {
    if (entry.first != "param" && find_option({table[1]}, entry.first) != nullptr)
      throw input_error(
          "Program::defaults must not hold -{}; give an option's default as its value, and conditions in the "
          "code",
          entry.first);
  }
}

void add_defaults(const std::string& text, const OptionTable& table, Options& options) {
  const bool has_mesh = options.has("mesh");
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
