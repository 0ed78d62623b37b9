#pragma once

#include "projection/projector.hpp"

namespace lsfem::detail {

/// The projections that find a polynomial on each cell or facet, and average the coefficients that these
/// share. Their cost is linear in the number of cells. Collective.
std::unique_ptr<Projector> make_local_fit(const Space& space, int block, const SideGroups& groups,
                                          Projection projection);

}  // namespace lsfem::detail
