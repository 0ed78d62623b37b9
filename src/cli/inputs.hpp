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
  /// Reads the files of -table_NAME, which give expressions their functions. `data` join the fields.
  /// Collective.
  Inputs(const Options& options, const Communicator& communicator,
         std::map<std::string, Expression> data = {});
  /// Other options, with the same constants and tables.
  [[nodiscard]] Inputs with(const Options& options) const;

  /// The same with one constant set, and those that follow from it.
  [[nodiscard]] Inputs with_constant(const std::string& name, double value) const;
  /// The first of these options whose value changes with a constant, if any does.
  [[nodiscard]] std::optional<std::string> changing_with(const std::string& constant,
                                                         const std::vector<std::string>& options) const;
  /// The constant of -sweep, and its values; none without that option.
  [[nodiscard]] const std::pair<std::string, std::vector<double>>& sweep() const { return sweep_; }

  /// Reads the files of -field_NAME, whose fields expressions may hold from then on. Collective.
  void read_fields(const Communicator& communicator);
  /// One for each of their components. To bring it to a domain brings all times of its series.
  [[nodiscard]] std::vector<std::shared_ptr<const CellData>> cell_data() const;
  /// By their options.
  [[nodiscard]] std::map<std::string, std::string> field_paths() const;
  [[nodiscard]] const std::vector<std::string>& field_lines() const { return field_lines_; }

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
  void read_constants();

  Scope scope_;
  std::map<std::string, Expression> data_;
  std::map<std::string, double> preset_;  // constants that override -param
  std::pair<std::string, std::vector<double>> sweep_;
  std::vector<std::string> field_lines_;  // for the report
};

}  // namespace lsfem::detail
