// Options whose values are expressions, with the constants of -param.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "cli/options.hpp"
#include "expression/parser.hpp"

namespace lsfem::detail {

/// Errors name the option.
class Inputs : public Options {
 public:
  /// Reads the files of -table_NAME, which give expressions their functions. Collective.
  Inputs(const Options& options, const Communicator& communicator);
  /// Other options, with the same constants and tables.
  [[nodiscard]] Inputs with(const Options& options) const;

  /// One for each table, for the report.
  [[nodiscard]] std::vector<std::string> table_lines() const;
  [[nodiscard]] const Scope& scope() const { return scope_; }
  /// Once the domain is known.
  void set_codimension(int codimension) { scope_.codimension = codimension; }
  /// Then expressions may hold t.
  [[nodiscard]] bool is_transient() const { return scope_.has_time; }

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

 private:
  Scope scope_;
};

}  // namespace lsfem::detail
