// Options whose values are expressions, with the constants of -param.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/options.hpp"
#include "expression/parser.hpp"

namespace lsfem::detail {

/// Errors name the option.
class Inputs : public Options {
 public:
  /// `own` are the options of the program.
  explicit Inputs(const Options& options, const std::vector<OptionSpec>& own = {});

  /// Gives expressions the functions of -table_NAME. Collective.
  void read_tables(const Communicator& communicator);
  /// One for each, for the report.
  [[nodiscard]] std::vector<std::string> table_lines() const;
  [[nodiscard]] Scope scope(int dimension, bool with_u) const {
    return {dimension, with_u, constants_, is_transient(), tables_, codimension};
  }

  /// Without the program's, which go before those of ours that have the same first word.
  [[nodiscard]] const Options& ours() const { return ours_; }
  /// Then expressions may hold t.
  [[nodiscard]] bool is_transient() const { return ours_.has("time_end"); }

  /// A list of exactly `size` expressions.
  [[nodiscard]] std::vector<Expression> expressions(const std::string& name, int size, int dimension,
                                                    bool with_u = false) const;
  [[nodiscard]] Expression expression(const std::string& name, int dimension, bool with_u = false) const {
    return parse(name, text(name).value_or(""), dimension, with_u);
  }
  /// Parses `part`, which is all or some of the option's value.
  [[nodiscard]] Expression parse(const std::string& name, const std::string& part, int dimension,
                                 bool with_u) const;
  [[nodiscard]] std::vector<double> numbers(const std::string& name, const std::string& part) const;
  [[nodiscard]] double positive_number(const std::string& name, double fallback) const;
  [[nodiscard]] const std::map<std::string, double>& constants() const { return constants_; }

  int codimension = 0;  // of the domain, once that is known

 private:
  std::map<std::string, double> constants_;
  std::map<std::string, DataTable> tables_;
  Options ours_;
};

}  // namespace lsfem::detail
