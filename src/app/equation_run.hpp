#pragma once

#include "app/problem_options.hpp"
#include "app/single_run.hpp"

namespace lsfem::detail {

/// A run of a convection-diffusion problem.
class EquationRun : public SingleRun {
 public:
  /// Refuses bad data. `may_depend_on_u` is about the options for Neumann and Robin data. Collective.
  EquationRun(Setup setup, PosedProblem posed, const Settings& settings, bool may_depend_on_u);

  [[nodiscard]] std::vector<Family> blocks() const override {
    return ConvectionDiffusion::blocks(domain().mesh.dimension, settings_.formulation);
  }
  [[nodiscard]] std::vector<Item> problem_items() const override {
    return {{"data", posed_.data_lines()}, {"boundary", posed_.condition_lines()}};
  }
  void solve(const Guess& guess, Console& console) override;
  [[nodiscard]] const Space& space() const override { return *solution_.space; }
  [[nodiscard]] const LocalVector& values() const override { return solution_.values; }
  [[nodiscard]] LinearSolver& solver() const override { return solution_.discretisation->solver(); }
  [[nodiscard]] std::vector<Item> result_items() const override;
  [[nodiscard]] std::vector<Warning> doubts() const override;
  [[nodiscard]] SolutionRecord record() const override;
  [[nodiscard]] Expression pull_back(const Expression& quantity) const override {
    return solution_.discretisation->physics().pull_back(quantity);
  }

 private:
  /// From the options, or else from the program.
  [[nodiscard]] Guess first_guess() const;
  void refuse_results_that_are_not_finite() const;

  Settings settings_;
  ProblemOptions posed_;
  Solution solution_;
};

}  // namespace lsfem::detail
