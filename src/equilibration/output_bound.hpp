// Bounds on a linear output J, from the equilibrated fluxes of a problem and of its adjoint. Let u and z be
// any approximations of the two solutions, R and R* their residuals, and e the error of u. Then
//
//     J(u + e) = J(u) + R(z) + R*(e).
//
// Coercivity gives R(e) >= |e|^2. So for any t, t R*(e) <= (R + t R*)(e) - |e|^2 <= |R + t R*|^2 / 4, and
// each sign of t bounds one side. R + t R* is the residual of u + t z in the problem with the combined data,
// so the energy bound gives its norm. With |t| = |R| / |R*| the interval is about |R| |R*| wide.
#pragma once

#include "equilibration/error_bound.hpp"

namespace lsfem::detail {

/// An affine law, with values that hold its field and an equilibrated flux.
struct Equilibrated {
  const BalanceLaw& law;
  const LocalVector& values;
  const ErrorBound& bound;  // from that flux
};

/// The interval of R*(e). The two laws have the same walls, and the adjoint meets its Dirichlet data exactly.
/// Collective.
Interval bound_remainder(const Batching& batching, const Space& space, const Equilibrated& primal,
                         const Equilibrated& adjoint, const std::vector<bool>& is_relaxed);

/// The root of the sum of the cells' squares. Collective.
inline double norm_of(const Space& space, const std::vector<double>& squares) {
  return std::sqrt(space.communicator().sum(as_vector(squares).sum()));
}

}  // namespace lsfem::detail
