#pragma once

#include <optional>

#include "solver/newton.hpp"
#include "solver/problem.hpp"

namespace lsfem::detail {

/// A problem under one method, as algebraic equations with their solver.
class Discretisation {
 public:
  /// The method must be decided, and `space` must have its blocks. In a nonlinear problem the weights
  /// of the functional are frozen at `state`. Collective.
  Discretisation(Problem problem, const Settings& settings, const Space& space, const LocalVector& state,
                 Console& console);

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Settings& settings() const { return settings_; }
  [[nodiscard]] const CoefficientBounds& survey() const { return survey_; }
  [[nodiscard]] const ConvectionDiffusion& physics() const { return physics_; }
  [[nodiscard]] DiscreteSystem& system() { return system_; }
  [[nodiscard]] Jacobian& jacobian() { return jacobian_; }
  /// Collective.
  [[nodiscard]] PreconditionerChoice iteration() const { return choose_preconditioner(system_, box_model()); }
  /// Made on first use. Collective.
  LinearSolver& solver();

  /// Solves from `state`, whose constrained values are set first. A linear problem takes no Newton
  /// step, and throws if it fails. Collective.
  NewtonResult solve(LocalVector& state, NewtonSettings newton = {});

  struct Estimate {
    std::vector<double> cell_squares;  // the functional on each local cell
    double total;                      // its square root
    double relative;                   // to the energy norm of the solution
  };
  /// Integrated with a finer rule than the equations. It is zero for `galerkin`. Collective.
  [[nodiscard]] Estimate estimate(const LocalVector& state) const;

 private:
  [[nodiscard]] DiscreteSystem make_system(const Space& space, const LocalVector& state) const;
  void add_natural_condition(const BoundaryCondition& part, const Space& space,
                             std::vector<Integral>& integrals,
                             std::vector<std::vector<FacetData>>& fixed) const;
  [[nodiscard]] bool is_definite() const;
  [[nodiscard]] BoxModel box_model() const;

  Problem problem_;
  Settings settings_;
  Console& console_;
  Quadrature quadrature_;
  CoefficientBounds survey_;
  ConvectionDiffusion physics_;
  DiscreteSystem system_;
  Jacobian jacobian_;
  std::optional<LinearSolver> solver_;
};

}  // namespace lsfem::detail
