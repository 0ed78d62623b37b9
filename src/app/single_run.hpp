#pragma once

#include <string>
#include <vector>

#include "app/regional.hpp"
#include "base/error.hpp"
#include "io/solution_file.hpp"
#include "mesh/locate.hpp"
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
  using Sides = std::optional<std::vector<Side>>;  // this rank's part of a boundary; without it, the domain
  struct Reported {
    std::string name;
    Expression integrand;  // `physical`
    Sides sides;
  };
  struct Setup {
    std::shared_ptr<const Inputs> inputs;
    std::shared_ptr<const Domain> domain;
    std::vector<Reported> reported;
    std::vector<Regional> options;  // that the program has read
  };

  /// Locates the points of -probe. Collective.
  explicit SingleRun(Setup setup);
  SingleRun(const SingleRun&) = delete;
  SingleRun& operator=(const SingleRun&) = delete;
  virtual ~SingleRun() = default;

  [[nodiscard]] const Domain& domain() const { return *setup_.domain; }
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
  [[nodiscard]] virtual std::vector<Warning> doubts() const = 0;
  [[nodiscard]] virtual SolutionRecord record() const = 0;
  [[nodiscard]] const Run& results() const { return run_; }
  /// The functional on each local cell.
  [[nodiscard]] const std::vector<double>& cell_squares() const { return cell_squares_; }

  /// A `physical` quantity in terms of the unknowns.
  [[nodiscard]] virtual Expression pull_back(const Expression& quantity) const = 0;
  /// Of `physical` quantities. Collective.
  [[nodiscard]] std::vector<std::vector<double>> evaluate(
      std::vector<Expression> quantities, const std::vector<std::optional<Location>>& locations) const;
  [[nodiscard]] double integrate(const Expression& quantity, const Sides& sides) const;

 protected:
  [[nodiscard]] const Inputs& inputs() const { return *setup_.inputs; }
  [[nodiscard]] const std::vector<Regional>& own_options() const { return setup_.options; }
  /// If `error` refuses data as not finite: throws instead if one of the program's options is not finite.
  /// They are not checked before, for the program may use them on a part of the domain alone. Collective.
  void blame_options(const Error& error, const RuleMaker& rules) const;
  /// Collective.
  void measure_integrals();
  [[nodiscard]] Item integral_item() const;

  std::vector<Point> points_;  // of -probe
  std::vector<std::optional<Location>> probes_;
  Run run_;
  std::vector<double> cell_squares_;

 private:
  Setup setup_;
};

}  // namespace lsfem::detail
