// A program's table of options, its -help text, and checked access to their values.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/petsc_options.hpp"

namespace lsfem::detail {

/// In a study. More is a slip of the keyboard.
inline constexpr int most_runs = 10000;

/// One option of a program. Names have no leading minus.
struct OptionSpec {
  std::string name;
  std::string value;  // how -help shows the value; empty for a flag
  std::string help;
  std::string suffix = {};  // if not empty, name_SUFFIX is an option too
};

struct OptionGroup {
  std::string title;
  std::vector<OptionSpec> options;
};

using OptionTable = std::vector<OptionGroup>;

/// The entry that `name` or name_SUFFIX refers to, or null.
const OptionSpec* find_option(const OptionTable& table, const std::string& name);

/// The value of an option that defines a name in expressions, from a file and a field in it.
inline constexpr const char* file_and_field_value = "FILE[:FIELD]";
/// The two parts of such a value.
std::pair<std::string, std::string> file_and_field(const std::string& text);
/// An option's name in small letters. The name that it defines in expressions keeps its own, for T is not t.
std::string option_key(const OptionTable& table, const std::string& name);

/// The option, of the table or a usual one of PETSc, that `name` is most likely a misspelling of.
std::optional<std::string> nearest_option(const OptionTable& table, std::string name);
/// Whether `name` has one of the prefixes of PETSc's and SLEPc's own options.
bool is_petsc_option(const std::string& name);

std::string help_text(const OptionTable& table);

/// The values of a program's own options. Every accessor throws an input error that names the option.
class Options {
 public:
  /// Takes what PETSc's database has from the environment and from its start, and refuses names that are
  /// neither in `table` nor PETSc's.
  static Options from_database(const OptionTable& table);

  [[nodiscard]] const std::map<std::string, std::string>& values() const { return values_; }
  /// The options that were given for PETSc itself.
  [[nodiscard]] const PetscOptionValues& petsc_values() const { return petsc_values_; }
  void set(const std::string& name, const std::string& value) { values_[name] = value; }
  [[nodiscard]] bool has(const std::string& name) const { return values_.contains(name); }
  [[nodiscard]] bool flag(const std::string& name) const;
  [[nodiscard]] std::optional<std::string> text(const std::string& name) const;
  /// A comma-separated list of whole numbers from `least` to `most`, and of ranges such as 2:12 or 2:12:2.
  [[nodiscard]] std::vector<int> integers(const std::string& name, std::vector<int> fallback, int least,
                                          int most) const;
  [[nodiscard]] int integer(const std::string& name, int fallback, int least, int most) const;
  /// A comma-separated list of words, as indices into `words`. The default is the first word.
  [[nodiscard]] std::vector<int> choices(const std::string& name,
                                         const std::vector<std::string>& words) const;
  [[nodiscard]] int choice(const std::string& name, const std::vector<std::string>& words) const;
  /// The SUFFIX of every option name_SUFFIX.
  [[nodiscard]] std::vector<std::string> suffixes(const std::string& name) const;

 private:
  std::map<std::string, std::string> values_;
  PetscOptionValues petsc_values_;
};

}  // namespace lsfem::detail
