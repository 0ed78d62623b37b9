// The term c du/dt at a stage. If c depends on u, it is the backward difference of the enthalpy H(u), the
// integral of c, so that a step takes up all the latent heat that it passes, however narrow its peak.
// Differences of H are Gauss rules between the values of u at which c jumps or peaks.
#pragma once

#include "balance/problem.hpp"
#include "time/stage.hpp"

namespace lsfem::detail::balance {

class Enthalpy {
 public:
  /// For values of u like these, with a Gauss rule of so many points. Collective.
  Enthalpy(Expression capacity, int points, const Interval& values, const Mesh& mesh);

  /// The size of u up to which it is valid.
  [[nodiscard]] double reach() const { return reach_; }
  /// H(to) - H(from).
  [[nodiscard]] Expression between(const Expression& from, const Expression& to) const;

 private:
  Expression capacity_;
  Rule1D rule_;
  std::vector<double> edges_;
  double reach_ = HUGE_VAL;
};

/// Of the initial data themselves, which their projection may leave. Collective.
Interval initial_range(const PastState& initial, const DiscreteProblem& discrete);

/// Gives an equation at the stage's time its storage and inertia. `state` is close to the solution. Returns
/// the size of u up to which they are valid. Collective.
double add_storage(Equation& equation, const Stage& stage, const DiscreteProblem& discrete,
                   const LocalVector& state);

/// Whether the capacity jumps within these values of u, or peaks more narrowly than the mesh resolves.
bool has_front(const Expression& capacity, const Interval& values, double resolved_share);

/// The integral of H(u) - H(initial u). Collective.
double stored_energy(const Expression& capacity, const PastState& initial, const DiscreteProblem& discrete,
                     const LocalVector& state);

}  // namespace lsfem::detail::balance
