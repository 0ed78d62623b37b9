#pragma once

#include "projection/projector.hpp"

namespace lsfem::detail {

/// Interpolation by splines, each at the mean of its inner knots. Collective.
std::unique_ptr<Projector> make_greville_interpolation(const Space& space, int block,
                                                       const SideGroups& groups);

}  // namespace lsfem::detail
