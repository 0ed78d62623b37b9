#pragma once

#include <string>
#include <vector>

#include "io/solution_file.hpp"
#include "solver/solve.hpp"
#include "study/doubts.hpp"
#include "study/run.hpp"

namespace lsfem::detail {

/// Lines of a report, under a label.
struct Item {
  std::string label;
  std::vector<std::string> lines;
};

/// One problem on one mesh, from checked data to its row of results. What follows `solve` needs it first.
class SingleRun {
 public:
  explicit SingleRun(std::shared_ptr<const Domain> domain) : domain_(std::move(domain)) {}
  SingleRun(const SingleRun&) = delete;
  SingleRun& operator=(const SingleRun&) = delete;
  virtual ~SingleRun() = default;

  [[nodiscard]] const Domain& domain() const { return *domain_; }
  [[nodiscard]] virtual std::vector<Family> blocks() const = 0;
  /// What is posed.
  [[nodiscard]] virtual std::vector<Item> problem_items() const = 0;

  /// Solves and measures. Collective.
  virtual void solve(const Guess& guess, Console& console) = 0;

  [[nodiscard]] virtual const Space& space() const = 0;
  [[nodiscard]] virtual const LocalVector& values() const = 0;
  [[nodiscard]] virtual LinearSolver& solver() const = 0;
  /// What a report of this run alone says about the solution.
  [[nodiscard]] virtual std::vector<Item> result_items() const = 0;
  /// Collective.
  [[nodiscard]] virtual std::vector<Doubt> doubts() const = 0;
  [[nodiscard]] virtual SolutionRecord record() const = 0;
  [[nodiscard]] const Run& results() const { return run_; }
  /// The functional on each local cell.
  [[nodiscard]] const std::vector<double>& cell_squares() const { return cell_squares_; }

 protected:
  Run run_;
  std::vector<double> cell_squares_;

 private:
  std::shared_ptr<const Domain> domain_;
};

}  // namespace lsfem::detail
