#pragma once

#include "base/console.hpp"
#include "projection/projector.hpp"

namespace lsfem::detail {

/// A local fit by smooth splines extrapolates from each cell over a whole support. At high degree that
/// magnifies a kink in the data, or just rounding, without bound. So this compares it with the global
/// projections, and warns if it is far worse; in place of `llsq_weighted` it then takes the best. Collective.
LocalVector project_safely(const Space& space, int block, const SideGroups& groups,
                           const std::vector<Expression>& data, Projection projection, Console& console);

}  // namespace lsfem::detail
