// The arithmetic of sum factorisation, for -log_view.
#pragma once

#include <cstdint>

namespace lsfem::detail {

/// The additions and multiplications of all sweeps, for one lane. Whoever knows how many lanes held cells
/// takes them out, and hands them to PETSc.
inline std::uint64_t sweep_flops = 0;

}  // namespace lsfem::detail
