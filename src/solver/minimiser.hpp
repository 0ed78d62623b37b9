#pragma once

#include <memory>

#include "solver/balance.hpp"
#include "solver/solve.hpp"

namespace lsfem::detail {

/// The least-squares solution of a user's system. Everything but the accessors is collective.
class Minimiser {
 public:
  /// Solves, or throws if there is no solution. `guess` may overwrite any block of the first
  /// guess.
  Minimiser(const FirstOrderSystem& system, const Settings& settings, const Guess& guess, Console& console);

  [[nodiscard]] const Space& space() const { return space_; }
  [[nodiscard]] const LocalVector& values() const { return values_; }
  [[nodiscard]] LinearSolver& solver() const { return stage_->solver; }
  [[nodiscard]] PreconditionerChoice iteration() const { return iteration_for(stage_->system); }
  [[nodiscard]] int newton_iterations() const { return newton_iterations_; }
  [[nodiscard]] int linear_iterations() const { return linear_iterations_; }

  [[nodiscard]] double squared_size(int field) const { return balance_.squared_sizes[field]; }

  struct Estimate {
    std::vector<double> cell_squares;  // the functional on each local cell
    double total;                      // its square root
    double relative;                   // to the terms of all equations
    std::vector<double> misses;        // each equation's residual, relative to its own terms
  };
  [[nodiscard]] const Estimate& estimate() const { return estimate_; }

 private:
  /// The algebraic equations, with the nonlinearity around the first guess scaled by `position`.
  struct Stage {
    Stage(const Minimiser& owner, double position);

    DiscreteSystem system;
    Jacobian jacobian;
    LinearSolver solver;
  };

  static PreconditionerChoice iteration_for(const DiscreteSystem& system);
  void check_data() const;
  void constrain();
  void shift_to_pin(int block);
  void extend_fixed_values(int block);
  void choose_weights();
  [[nodiscard]] std::vector<Integral> integrals(double position) const;
  [[nodiscard]] std::string newton(double position, NewtonSettings limits = {});
  void solve_nonlinear_system();
  void measure_estimate();

  const FirstOrderSystem& posed_;
  Settings settings_;
  Console& console_;
  Space space_;
  Quadrature quadrature_;
  Constraints constraints_;
  std::map<int, int> pins_;  // of the blocks that float
  LocalVector values_;
  LocalVector first_;  // the frozen state
  Balance balance_;
  std::vector<Expression> weights_;
  std::unique_ptr<Stage> stage_;
  Estimate estimate_;
  int newton_iterations_ = 0;
  int linear_iterations_ = 0;
};

}  // namespace lsfem::detail
