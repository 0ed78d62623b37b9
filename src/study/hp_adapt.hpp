// hp adaptivity. The cells with the largest shares of the functional are marked. One on which the solution is
// smooth gets a higher degree, and any other is halved: a tensor cell along the axes that have the high
// modes.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

/// As `Adapter::next_mesh`. Collective.
std::optional<Mesh> next_hp_mesh(const Result& result, GlobalIndex most_unknowns);

}  // namespace lsfem::detail
