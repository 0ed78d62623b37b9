// A solution's variables as data on any mesh, with the solution's own values and derivatives.
#pragma once

#include "api/state.hpp"

namespace lsfem::detail {

/// One of its `physical` variables, as an expression of the position and of `CellData`. These do not keep the
/// solution alive. Collective.
Expression variable_as_data(const SolutionState& solution, int variable);

}  // namespace lsfem::detail
