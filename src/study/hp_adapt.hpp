// hp adaptivity. The cells with the largest shares of the functional are marked. Each remembers what its last
// change would have gained if the solution were smooth there. A marked cell that has gained as much gets a
// higher degree. Any other is halved: a tensor cell along its rough axes alone.
//
// The decay of the modes is no such test. Up to degree 5 they fall faster at a re-entrant corner than under a
// Gaussian bump, while one more degree leaves 0.4 to 0.6 of the squared estimate at the corner, and 0.1 to
// 0.2 in the bump.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

/// As `Adapter::next_mesh`. Collective.
std::optional<Mesh> next_hp_mesh(const Result& result, GlobalIndex most_unknowns);

}  // namespace lsfem::detail
