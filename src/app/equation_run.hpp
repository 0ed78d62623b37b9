#pragma once

#include "app/problem_options.hpp"
#include "app/single_run.hpp"
#include "mesh/locate.hpp"

namespace lsfem::detail {

/// A run of the convection-diffusion problem that the options pose.
class EquationRun : public SingleRun {
 public:
  /// Poses the problem and refuses bad data. Collective.
  EquationRun(const Inputs& inputs, std::shared_ptr<const Domain> place, const Settings& settings,
              bool may_depend_on_u);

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
  [[nodiscard]] std::vector<Doubt> doubts() const override { return find_doubts(run_, solution_); }
  [[nodiscard]] SolutionRecord record() const override;

 private:
  void refuse_results_that_are_not_finite() const;

  const Inputs& inputs_;
  Settings settings_;
  ProblemOptions posed_;
  std::vector<Point> points_;
  std::vector<std::optional<Location>> probes_;
  Solution solution_;
};

}  // namespace lsfem::detail
