#pragma once

#include "base/options.hpp"
#include "solver/discretisation.hpp"

namespace lsfem::detail {

/// A Galerkin solve beside the main one, for a first guess or a second opinion. It is stabilised where
/// the cells do not resolve the convection. The user's PETSc options do not apply, for they were chosen
/// for another matrix. Everything here is collective.
class Auxiliary {
 public:
  /// Starts from the u of `state`, a vector of `space`, at a degree that is higher by `extra_degree`.
  Auxiliary(const Problem& problem, Settings settings, const Space& space, const LocalVector& state,
            int extra_degree = 0);

  NewtonResult solve(NewtonSettings newton = {}) { return discretisation_->solve(values_, newton); }

  /// Writes u into a vector of the main space, which must have the same degree.
  void copy_u(LocalVector& state) const;
  /// The L2 distance of u from that of a vector of the main space, over the larger of their standard
  /// deviations.
  [[nodiscard]] double difference(const LocalVector& state) const;
  /// The residual of the equation that pinning has dropped.
  [[nodiscard]] double pin_reaction();
  /// The root mean square of the linearised problem's answer to a smooth source of size mu / L^2. It is
  /// below 1 for diffusion with a fixed side, and infinite for a singular problem.
  [[nodiscard]] double amplification();

 private:
  const Space& main_space_;
  OwnOptions no_options_;
  Console silence_;
  std::optional<Space> space_;
  LocalVector values_;
  std::optional<Discretisation> discretisation_;
};

/// A nearly singular problem amplifies every method's error beyond what the functional shows. This warns
/// or throws if Galerkin's method at the next degree differs from `state`, the solution of `main`.
void ask_second_opinion(const Discretisation& main, const Space& space, const LocalVector& state,
                        Console& console);

/// What `automatic` stands for at a state: least squares, unless convection or reaction dominate or the
/// problem is nearly singular. The rule does not depend on the mesh, so that a study keeps its method.
Method choose_method(const Problem& problem, const Settings& settings, const Space& space,
                     const LocalVector& state, const CoefficientBounds& survey);

/// Whether the problem amplifies its data so much that least squares, which sees an error only through its
/// residual, may miss it. That takes convection away from the fixed sides, a negative reaction, or a weak
/// one that alone holds the level of u.
bool is_nearly_singular(const Problem& problem, const Settings& settings, const Space& space,
                        const LocalVector& state, const CoefficientBounds& survey);

}  // namespace lsfem::detail
