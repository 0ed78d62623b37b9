// Dirichlet values on hanging nodes. In 3D a cell may touch a condition's facets with an edge alone. If it is
// coarser, or of a lower degree, the fixed dofs on that edge depend on its own, which no condition has fixed.
#pragma once

#include "space/constraints.hpp"

namespace lsfem::detail {

/// Fixes those masters, at the values that bring their dependent dofs nearest to the fixed values, in the
/// least-squares sense. `hanging` has the hanging nodes alone. Collective.
void fix_masters(const Space& space, const Constraints& hanging, FixedValues& fixed);

}  // namespace lsfem::detail
