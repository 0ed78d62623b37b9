// Sliding boundaries on facets that stand for a curved surface. With the facets' own normals, each kink
// would hold the field from both sides, and refinement would end in a wall that grips (Babuška's paradox).
#pragma once

#include "laws/system.hpp"

namespace lsfem::detail::laws {

/// Gives each of the system's sliding boundaries the normal of the smooth surface, which is interpolated
/// between the facets' vertices. Where that normal lies along an axis, the component is fixed instead.
/// Collective.
void smooth_sliding_boundaries(System& system);

}  // namespace lsfem::detail::laws
