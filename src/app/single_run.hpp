#pragma once

#include <memory>
#include <vector>

#include "app/problem_options.hpp"
#include "mesh/locate.hpp"
#include "solver/solve.hpp"
#include "study/run.hpp"

namespace lsfem {

/// One solve, from checked data to its row of results.
class SingleRun {
 public:
  /// Poses the problem and refuses bad data. Collective.
  SingleRun(const Inputs& inputs, std::unique_ptr<Domain> domain, const Settings& settings,
            bool may_depend_on_u);

  /// Solves and measures. Collective.
  void solve(const Guess& guess, Console& console);

  [[nodiscard]] const Domain& domain() const { return *domain_; }
  [[nodiscard]] const ProblemOptions& posed() const { return posed_; }
  [[nodiscard]] const Solution& solution() const { return solution_; }
  [[nodiscard]] const Run& results() const { return run_; }
  /// The functional on each local cell.
  [[nodiscard]] const std::vector<double>& cell_squares() const { return cell_squares_; }

 private:
  void refuse_results_that_are_not_finite() const;

  const Inputs& inputs_;
  std::unique_ptr<Domain> domain_;
  Settings settings_;
  ProblemOptions posed_;
  std::vector<std::optional<Location>> probes_;
  Solution solution_;
  Run run_;
  std::vector<double> cell_squares_;
};

}  // namespace lsfem
