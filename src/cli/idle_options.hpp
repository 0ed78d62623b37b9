// Warnings about options that were given but played no part.
#pragma once

#include "cli/runs.hpp"

namespace lsfem::detail {

/// Warns of each option, ours or PETSc's, that has played no part in these runs.
void warn_of_idle_options(const Driver& driver, const Options& options, const Study& study, Console& console);

}  // namespace lsfem::detail
