// Spline interpolation, by collocation at the Greville abscissae g_i = (t_(i+1) + ... + t_(i+p)) / p of the
// knots t: sum_j N_j(g_i) c_j = f(x(g_i)), solved by sparse LU.
#pragma once

#include "projection/projector.hpp"

namespace lsfem::detail {

/// Needs a space of splines. Collective.
std::unique_ptr<Projector> make_greville_interpolation(const Space& space, int block,
                                                       const SideGroups& groups);

}  // namespace lsfem::detail
