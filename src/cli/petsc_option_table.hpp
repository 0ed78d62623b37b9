// The options of PETSc's SNES, KSP, PC and TS that users need most, for -help and for the nearest word to a
// misspelt one. PETSc reads them itself, so they are in no driver's table.
#pragma once

#include "cli/options.hpp"

namespace lsfem::detail {

OptionTable petsc_option_table();

}  // namespace lsfem::detail
