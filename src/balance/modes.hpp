// The strategy for the lowest eigenvalues of -div(mu grad u) + sigma u = lambda c u, by Galerkin's method.
// The conditions are the problem's own, with zero for their data.
//
// A discrete mode u solves the discrete problem with the source lambda c u. So its equilibrated flux gives
// eta, the size of its residual, as for any source. For the true pair (lambda*, u*) and (c u, u) = 1,
//
//     lambda - lambda* = |u - u*|^2 in energy - lambda* (c (u - u*), u - u*).
//
// The second term is of higher order. eta^2 tends to the first plus the flux's own squared error, and so
// estimates the error from above. It is no bound: a mesh that is too coarse for a mode may miss it
// altogether.
#pragma once

#include "balance/problem.hpp"
#include "study/result.hpp"

namespace lsfem::detail::balance {

/// Its result has the lowest mode as u, all modes as the outputs mode_1, mode_2, ..., and an estimate whose
/// square is the sum of the eigenvalues' relative errors. Refuses what has no such modes.
std::shared_ptr<Strategy> make_mode_strategy(const Problem& problem, int dimension,
                                             const Formulation& formulation, int wanted);

/// After that strategy has found `all`: gives a new result on the same discrete problem one mode as its u,
/// with that mode's flux and estimate. Collective.
void take_mode(Strategy& solved, int mode, const Result& all, Result& result);

}  // namespace lsfem::detail::balance
