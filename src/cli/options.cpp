#include "cli/options.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/nearest_word.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"
#include "cli/petsc_option_table.hpp"

namespace lsfem::detail {
namespace {

Error unknown_option(const OptionTable& table, const std::string& name) {
  if (const auto nearest = nearest_option(table, name)) {
    return input_error("-{} is not an option of this program; did you mean -{}?", excerpt(name), *nearest);
  }
  return input_error("-{} is not an option of this program; -help lists them", excerpt(name));
}

int only(const std::string& name, const std::vector<int>& list) {
  if (list.size() != 1) throw input_error("-{} takes one value, not a list of {}", name, list.size());
  return list[0];
}

int whole_number(const std::string& name, const std::string& text, int least, int most) {
  const auto number = to_integer(text);
  if (!number || *number < least || *number > most) {
    throw input_error("-{}: '{}' is not a whole number from {} to {}{}", name, excerpt(text), least, most,
                      text.find_first_of(" \t;x") == std::string::npos ? "" : "; put commas between numbers");
  }
  return static_cast<int>(*number);
}

/// FIRST:LAST or FIRST:LAST:STEP.
void add_range(const std::string& name, const std::string& range, int least, int most,
               std::vector<int>& list) {
  const std::vector<std::string> parts = split_list(range, ':');
  const auto refusal = [&](const char* cause) {
    return input_error("-{}: the range '{}' {}; write FIRST:LAST or FIRST:LAST:STEP, as in 2:12:2", name,
                       excerpt(range), cause);
  };
  if (parts.size() > 3) throw refusal("has too many parts");
  if (std::ranges::count(parts, "") > 0) throw refusal("lacks a number");
  const int first = whole_number(name, parts[0], least, most);
  const int last = whole_number(name, parts[1], least, most);
  const GlobalIndex step = parts.size() == 3 ? to_integer(parts[2]).value_or(0) : 1;
  if (last < first) throw refusal("ends before it starts");
  if (step < 1) throw refusal("needs a positive whole number as its step");
  // MATLAB's 2:2:12 would silently give one value.
  if (step > std::max(1, last - first)) throw refusal("has a step that is longer than itself");
  if (count(list) + (last - first) / step >= most_runs)
    throw input_error("-{}: the list has more than {} values", name, most_runs);
  for (GlobalIndex number = first; number <= last; number += step) list.push_back(static_cast<int>(number));
}

}  // namespace

const OptionSpec* find_option(const OptionTable& table, const std::string& name) {
  const std::string wanted = lower_case(name);
  for (const OptionGroup& group : table) {
    for (const OptionSpec& option : group.options) {
      if (wanted == option.name || (!option.suffix.empty() && wanted.starts_with(option.name + "_"))) {
        return &option;
      }
    }
  }
  return nullptr;
}

// The name of a result has no colon, but that of a folder may.
std::pair<std::string, std::string> file_and_field(const std::string& text) {
  const std::size_t colon = text.find_last_of(":/");
  if (colon == std::string::npos || text[colon] == '/') return {text, ""};
  return {text.substr(0, colon), text.substr(colon + 1)};
}

std::string option_key(const OptionTable& table, const std::string& name) {
  const OptionSpec* option = find_option(table, name);
  if (option == nullptr || option->value != file_and_field_value) return lower_case(name);
  return option->name + name.substr(option->name.size());
}

std::optional<std::string> nearest_option(const OptionTable& table, std::string name) {
  std::vector<std::string> candidates;
  std::ranges::replace(name, '-', '_');
  for (const OptionGroup& group : table) {
    for (const OptionSpec& option : group.options) {
      const std::size_t underscore = name.find('_');
      if (!option.suffix.empty() && underscore != std::string::npos)
        candidates.push_back(option.name + name.substr(underscore));
      candidates.push_back(option.name);
    }
  }
  candidates.insert(candidates.end(), {"options_file", "options_file_yaml", "help", "version"});
  for (const OptionGroup& group : petsc_option_table()) {
    for (const OptionSpec& option : group.options) candidates.push_back(option.name);
  }
  return nearest_word(name, candidates);
}

bool is_petsc_option(const std::string& name) {
  static const std::vector<std::string> prefixes = {
      "ksp",       "pc",         "snes",     "npc",        "mat",        "vec",      "is",       "sf",
      "eps",       "svd",        "st",       "bv",         "ds",         "mg",       "sub",      "log",
      "info",      "help",       "h",        "options",    "malloc",     "memory",   "viewer",   "draw",
      "display",   "nox",        "fp",       "on",         "start",      "stop",     "debugger", "version",
      "citations", "objects",    "history",  "petsc",      "no",         "skip",     "error",    "mpi",
      "redundant", "fieldsplit", "matptap",  "matmatmult", "checkstack", "build",    "use",      "telescope",
      "prefix",    "vecscatter", "matstash", "condensed",  "scalar",     "operator", "ts"};
  const std::string prefix = lower_case(name.substr(0, name.find('_')));
  return std::find(prefixes.begin(), prefixes.end(), prefix) != prefixes.end();
}

std::string help_text(const OptionTable& table) {
  std::string text;
  for (const OptionGroup& group : table) {
    text += "\n" + group.title + "\n";
    for (const OptionSpec& option : group.options) {
      const std::string suffix = option.suffix.empty() ? "" : "[_" + option.suffix + "]";
      text += fmt::format("  {:<32} {}\n", "-" + option.name + suffix + " " + option.value, option.help);
    }
  }
  return text;
}

Options Options::from_database(const OptionTable& table) {
  Options options;
  for (const auto& [name, value] : unused_petsc_options()) {
    if (find_option(table, name) != nullptr && has_petsc_option(name)) {  // asking marks it as used
      options.values_[option_key(table, name)] = trim(value);
    } else if (lower_case(name) == "ksp_convergence_test" || lower_case(name) == "snes_convergence_test") {
      throw input_error("-{} could pass off any iterate as a solution; set a tolerance instead", name);
    } else if (is_petsc_option(name)) {
      options.petsc_values_[lower_case(name)] = value;
    } else {
      throw unknown_option(table, name);
    }
  }
  return options;
}

bool Options::flag(const std::string& name) const {
  if (!has(name)) return false;
  const std::string value = lower_case(values_.at(name));
  if (value.empty() || value == "1" || value == "true" || value == "yes" || value == "on") return true;
  if (value == "0" || value == "false" || value == "no" || value == "off") return false;
  throw input_error("-{} takes no value, or true or false, but got '{}'", name, excerpt(value));
}

std::optional<std::string> Options::text(const std::string& name) const {
  if (!has(name)) return std::nullopt;
  if (values_.at(name).empty()) throw input_error("-{} needs a value; -help shows its form", name);
  return values_.at(name);
}

std::vector<int> Options::integers(const std::string& name, std::vector<int> fallback, int least,
                                   int most) const {
  const auto value = text(name);
  if (!value) return fallback;
  std::vector<int> list;
  for (const std::string& item : split_list(without_brackets(plain_characters(*value)))) {
    if (item.find(':') == std::string::npos) {
      list.push_back(whole_number(name, item, least, most));
    } else {
      add_range(name, item, least, most, list);
    }
  }
  return list;
}

int Options::integer(const std::string& name, int fallback, int least, int most) const {
  return only(name, integers(name, {fallback}, least, most));
}

std::vector<int> Options::choices(const std::string& name, const std::vector<std::string>& words) const {
  std::vector<int> list;
  for (const std::string& item : split_list(plain_characters(text(name).value_or(words[0])))) {
    const auto word = std::find(words.begin(), words.end(), lower_case(item));
    if (word == words.end()) {
      throw input_error("-{}: '{}' is none of {}", name, excerpt(item), join(words, ", "));
    }
    list.push_back(static_cast<int>(word - words.begin()));
  }
  return list;
}

int Options::choice(const std::string& name, const std::vector<std::string>& words) const {
  return only(name, choices(name, words));
}

std::vector<std::string> Options::suffixes(const std::string& name) const {
  std::vector<std::string> found;
  for (const auto& entry : values_) {
    if (entry.first.starts_with(name + "_")) found.push_back(entry.first.substr(name.size() + 1));
  }
  return found;
}

}  // namespace lsfem::detail
