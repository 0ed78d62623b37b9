#pragma once

#include <optional>
#include <string>
#include <vector>

#include "app/boundary_options.hpp"
#include "app/regional.hpp"
#include "solver/problem.hpp"

namespace lsfem::detail {

/// A convection-diffusion problem as a program poses it.
struct PosedProblem {
  struct Part {
    std::string claim;  // in words
    BoundaryPlace place;
    Condition condition;
  };

  std::string name;  // of u
  Equation equation;
  std::vector<Regional> options;      // that the program has read
  std::vector<Part> conditions = {};  // where they overlap, the later one holds
  std::optional<Expression> exact = {};
  std::optional<Expression> guess = {};
};

/// A program's problem on one domain, with the conditions and the exact solution that the options add.
class ProblemOptions {
 public:
  /// Collective.
  ProblemOptions(const Inputs& inputs, const Domain& domain, PosedProblem posed, bool may_depend_on_u);

  [[nodiscard]] const PosedProblem& posed() const { return posed_; }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const std::optional<Expression>& exact() const { return exact_ ? exact_ : posed_.exact; }
  /// For the report: a line for each coefficient, and for each condition with where it applies.
  [[nodiscard]] const std::vector<std::string>& data_lines() const { return data_lines_; }
  [[nodiscard]] const std::vector<std::string>& condition_lines() const { return condition_lines_; }

  /// Refuses data that are not finite, or a diffusion that is not positive, at a point of these rules.
  /// Data that depend on u are left to the solver, and so are the cells without a rule. Collective.
  void check_data(const RuleMaker& in_cells, const RuleMaker& on_facets) const;
  /// The coefficients that may have a feature between these points: they hold the position but have one value
  /// at all of them, or have a test that holds at none. Collective.
  [[nodiscard]] std::vector<std::string> unseen_data(const RuleMaker& in_cells) const;

 private:
  struct Datum {
    std::string option;
    Expression value;
    int condition = -1;  // that it belongs to, if any
    bool must_be_positive = false;
  };

  void list_data();
  void derive_source(const Expression& exact);
  void read_conditions();
  void add_given_condition(const std::string& option, BoundaryPlace place);
  void add_posed_condition(const PosedProblem::Part& part, BoundaryPlace place);
  /// The same kind of condition, with the data that -exact has.
  [[nodiscard]] Condition for_exact(Condition condition) const;
  [[nodiscard]] Expression at_exact(const Expression& data) const;

  const Inputs& inputs_;
  PosedProblem posed_;
  int dimension_;
  bool may_depend_on_u_;
  Problem problem_;
  std::optional<Expression> exact_;  // of -exact
  std::vector<Datum> data_;
  std::vector<std::string> data_lines_;
  std::vector<std::string> condition_lines_;
};

}  // namespace lsfem::detail
