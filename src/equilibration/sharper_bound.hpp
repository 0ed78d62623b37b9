// The bound contains the flux's error as well as that of u, and on sheared or thin cells the flux's may be
// far the larger. A flux of a higher degree has next to none, so its bound for the same u has an effectivity
// near 1. It is sought only where there is a sign that the first bound is loose, and is not kept.
#pragma once

#include "equilibration/equilibrate.hpp"
#include "equilibration/error_bound.hpp"

namespace lsfem::detail {

/// Lowers the cells' squares of a `bound` that was found from `flux`. Collective.
void sharpen(const Batching& batching, const Space& space, BalanceLaw data, const LocalVector& values,
             const Equilibration& flux, ErrorBound& bound);

}  // namespace lsfem::detail
