// Reads the command line and options files, plain or YAML, before PETSc starts. The program's own options are
// kept apart from those that PETSc gets at its start.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "cli/options.hpp"

namespace lsfem::detail {

/// Two values of -param as one, in which each constant follows those that it uses.
std::string merged_constants(const std::string& earlier, const std::string& later);

/// A command line as the user meant it. PETSc takes a value such as -x^2 for a new option, drops stray words,
/// and dies on options files with a byte-order mark or an unquoted `1 + x`; so options files are expanded
/// here. Needs no MPI.
class CommandLine {
 public:
  static constexpr int most_options = 500;  // PETSc 3.18 holds 512

  explicit CommandLine(const OptionTable& table) : table_(table) {}

  /// Without the program's name.
  void add_arguments(const std::vector<std::string>& arguments);
  /// The bytes of an options file. Files that it names are also looked for beside `path`.
  void add_plain(const std::string& bytes, const std::string& path, int depth = 0);
  void add_yaml(const std::string& bytes, const std::string& path, int depth = 0);

  /// The options that are not in the table, for PETSc to start with. MPI cannot start with long ones.
  [[nodiscard]] std::vector<std::string> petsc_words() const;
  /// The options of the table, and the others. By name in lower case; the last value holds.
  [[nodiscard]] std::map<std::string, std::string> values() const { return values_where(true); }
  [[nodiscard]] PetscOptionValues petsc_values() const { return values_where(false); }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
  /// The options files that were read.
  [[nodiscard]] const std::vector<std::string>& files() const { return files_; }
  /// An options file that gave no option, or "".
  [[nodiscard]] const std::string& empty_file() const { return empty_file_; }

 private:
  struct Word {
    std::string text;
    bool quoted = false;
  };
  struct Entry {
    std::string name;
    std::string value;
    std::string file;
  };

  [[nodiscard]] std::map<std::string, std::string> values_where(bool is_in_table) const;
  static bool looks_like_option(const Word& word);
  static std::vector<Word> split_words(std::string_view line);
  [[nodiscard]] bool is_known(const std::string& name) const;
  [[nodiscard]] bool is_value(const Word& word, bool needs_value) const;
  /// `file` is the options file that the words come from; there a value may span several words.
  void add_words(std::vector<Word> words, const std::string& file, int depth);
  void add_option(const std::string& name, std::string value, const std::string& file, int depth);
  void add_file(const std::string& option, const std::string& path, int depth);

  const OptionTable& table_;
  std::vector<Entry> entries_;
  std::vector<std::string> warnings_;
  std::vector<std::string> files_;
  std::string empty_file_;
  std::string constants_;  // of every -param so far
  int options_ = 0;
};

}  // namespace lsfem::detail
