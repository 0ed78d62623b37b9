// The solver on a coarsest level: a redundant factorisation, or algebraic multigrid (BoomerAMG).
#pragma once

#include <petscksp.h>

#include "space/assembler.hpp"

namespace lsfem::detail {

/// For a matrix of lowest order that is like a Laplacian. It is factorised on each rank if it is small, and
/// else solved by `method` with BoomerAMG. It reads the options with `prefix`. Collective.
SparseSystem make_coarse_system(DofSubset rows, KSPType method, bool is_definite, const std::string& prefix);

}  // namespace lsfem::detail
