// A check on local fits by smooth splines. They extrapolate from each cell over a whole support, which at
// high degree magnifies a kink in the data, or just rounding, without bound.
#pragma once

#include "base/console.hpp"
#include "projection/projector.hpp"

namespace lsfem::detail {

/// Returns `local`, which `projection` made of the data, and warns if it is far worse than the global
/// projections. In place of `llsq_weighted` it then returns the best of them. Collective.
LocalVector safeguarded(LocalVector local, const Space& space, int block, const SideGroups& groups,
                        const std::vector<Expression>& data, Projection projection, Console& console);

}  // namespace lsfem::detail
