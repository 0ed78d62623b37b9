#pragma once

#include <petscksp.h>

#include "space/assembler.hpp"

namespace lsfem::detail {

/// A solver for a matrix of lowest order that is like a Laplacian: a factorisation on each rank if it is
/// small, and else `method` with BoomerAMG. It reads the options with `prefix`. Collective.
Owned<KSP> make_coarse_solver(const DofSubset& rows, Mat matrix, KSPType method, bool is_definite,
                              const std::string& prefix);

}  // namespace lsfem::detail
