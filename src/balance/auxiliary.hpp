// Galerkin solves beside the main one, and what is decided by them: whether a problem amplifies its data,
// which method it gets, and whether a solution can be trusted near a resonance. Everything here is
// collective.
#pragma once

#include "balance/form.hpp"
#include "base/petsc_options.hpp"

namespace lsfem::detail::balance {

/// Galerkin's method for u alone. It is stabilised where the cells do not resolve the convection. The user's
/// PETSc options do not apply, for they were chosen for another matrix.
class AuxiliarySolve {
 public:
  /// Starts from the u of `state`, a vector of `main`, at a degree that is higher by `extra_degree`.
  AuxiliarySolve(const Problem& problem, const DiscreteProblem& main, const LocalVector& state,
                 int extra_degree = 0);

  NewtonResult solve(NewtonSettings newton = {}) { return discrete_.solve(values_, newton); }

  /// Writes u into a vector of the main space, which must have the same degree.
  void copy_u(LocalVector& state) const;
  /// The L2 distance of u from that of a vector of the main space, over the larger of their standard
  /// deviations.
  [[nodiscard]] double difference(const LocalVector& state) const;
  /// The residual of the equation that pinning has dropped.
  [[nodiscard]] double pin_reaction();
  /// The root mean square of the linearised problem's response to a smooth source of size diffusion / L^2. It
  /// is below 1 for diffusion with a fixed side, and infinite for a singular problem.
  [[nodiscard]] double amplification(double diffusion);

 private:
  const Space& main_space_;
  OwnOptions no_options_;
  Console silence_;
  Formulation formulation_;
  DiscreteProblem discrete_;
  LocalVector values_;
};

/// A nearly singular problem amplifies every method's error beyond what the functional shows. This gives the
/// form a doubt, or throws, if Galerkin's method at the next degree differs from `state`, the solution of
/// `form`.
void ask_second_opinion(Form& form, const DiscreteProblem& discrete, const LocalVector& state);

/// Whether the problem amplifies its data so much that least squares, which sees an error only through its
/// residual, may miss it. That takes convection away from the fixed sides, a negative reaction, or a weak
/// one that alone fixes the level of u.
bool is_nearly_singular(const Problem& problem, const CoefficientBounds& bounds,
                        const DiscreteProblem& discrete, const LocalVector& state);

/// Whether the flow may cost the equation its coercivity: sigma - div b / 2 is negative somewhere, or A + b .
/// n / 2 on a wall.
bool may_amplify(const Problem& problem, const CoefficientBounds& bounds, const DiscreteProblem& discrete,
                 const LocalVector& state);

/// Decides an `automatic` method at a state: least squares, unless convection or reaction dominate or the
/// problem is nearly singular. The rule does not depend on the mesh, so that a study keeps its method.
Formulation choose_method(Formulation formulation, const Problem& problem, const CoefficientBounds& bounds,
                          const DiscreteProblem& discrete, const LocalVector& state);

}  // namespace lsfem::detail::balance
