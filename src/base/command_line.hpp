#pragma once

#include <string>
#include <vector>

#include "base/options.hpp"

namespace lsfem {

/// Rewrites a command line (the program's name first) so that PETSc reads it as the user meant it.
/// PETSc takes a value such as -x^2 for a new option, drops stray words, and dies on options files
/// with a byte-order mark or an unquoted `1 + x`; so options files are expanded here. Needs no MPI.
std::vector<std::string> prepare_arguments(const std::vector<std::string>& arguments,
                                           const OptionTable& table);

}  // namespace lsfem
