// The adjoint of a linear convection-diffusion problem, for a goal
//
//     J(u) = (q, u) + (p, grad u) + <gamma, u> + the flux through the fixed sides on which psi is 1.
//
// It flows backwards: -div(mu grad z - p) - b . grad z + (sigma - div b) z = q, with z = psi where u is
// fixed, and (mu grad z - p) . n + (A + b . n) z = gamma on the other sides.
#pragma once

#include "balance/conservative.hpp"

namespace lsfem::detail::balance {

struct AdjointProblem {
  /// Nothing if the goal does not have that form. `law` is the problem's own. Collective.
  static std::optional<AdjointProblem> of(const Form& form, const BalanceLaw& law, const GoalFunctional& goal,
                                          const DiscreteProblem& discrete);

  /// With a streamline term of its own. The transpose of the problem's would spoil the order. Collective.
  [[nodiscard]] LocalVector solve_against_flow(const Form& form, const GoalFunctional& goal,
                                               const DiscreteProblem& main, const Batching& batching,
                                               double tolerance) const;

  Problem problem;                       // without p and psi
  VectorExpression flux_source = {};     // p
  std::vector<FacetData> on_fixed = {};  // gamma, where u is fixed
  BalanceLaw law;
  BalanceLaw primal;  // the problem's own, with its walls divided as those of `law` are
};

}  // namespace lsfem::detail::balance
