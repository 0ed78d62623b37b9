#pragma once

#include <optional>
#include <string>
#include <vector>

#include "app/inputs.hpp"
#include "solver/problem.hpp"

namespace lsfem::detail {

/// The problem that the options pose on one domain.
class ProblemOptions {
 public:
  /// Collective.
  ProblemOptions(const Inputs& inputs, const Domain& domain, bool may_depend_on_u);

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const std::optional<Expression>& exact() const { return exact_; }
  /// For the report: a line for each coefficient, and for each condition with where it applies.
  [[nodiscard]] const std::vector<std::string>& data_lines() const { return data_lines_; }
  [[nodiscard]] const std::vector<std::string>& condition_lines() const { return condition_lines_; }

  /// Refuses data that are not finite, or a diffusion that is not positive, at a point of these rules.
  /// Data that depend on u are left to the solver, and so are the cells without a rule. Collective.
  void check_data(const RuleMaker& in_cells, const RuleMaker& on_facets) const;

 private:
  struct Datum {
    std::string option;
    Expression value;
    int condition = -1;  // that it belongs to, if any
    bool must_be_positive = false;
  };

  std::vector<Expression> read_coefficient(const std::string& name, std::vector<Expression> values,
                                           const std::string& fallback);
  void read_equation();
  void read_conditions();
  void add_condition(const std::string& option, const std::string& where, std::vector<Side> sides);
  [[nodiscard]] Expression at_exact(const Expression& data) const;

  const Inputs& inputs_;
  int dimension_;
  bool may_depend_on_u_;
  Problem problem_;
  std::optional<Expression> exact_;
  std::vector<Datum> data_;
  std::vector<std::string> data_lines_;
  std::vector<std::string> condition_lines_;
};

}  // namespace lsfem::detail
