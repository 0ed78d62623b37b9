// The L2 projection, `lsq`: M c = b, with the mass matrix M_ij = (N_i, N_j) and b_i = (N_i, f). It has the
// least L2 error, and is what the local projections are measured against.
#pragma once

#include "projection/projector.hpp"

namespace lsfem::detail {

/// Solves by matrix-free CG with a diagonal preconditioner. The mass matrix of smooth splines
/// is too ill-conditioned for that at high degree, and is then factorised. Collective.
std::unique_ptr<Projector> make_global_fit(const Space& space, int block, const SideGroups& groups);

}  // namespace lsfem::detail
