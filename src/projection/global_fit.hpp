#pragma once

#include "projection/projector.hpp"

namespace lsfem::detail {

/// Global least squares, by matrix-free CG with a diagonal preconditioner. The mass matrix of smooth splines
/// is too ill-conditioned for that at high degree, and is then factorised. Collective.
std::unique_ptr<Projector> make_global_fit(const Space& space, int block, const SideGroups& groups);

}  // namespace lsfem::detail
