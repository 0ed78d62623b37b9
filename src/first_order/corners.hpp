// Where two conditions on a vector in H1 meet at a corner and disagree, their average would let flow through
// a wall, or keep some from an inlet. So each decides the component along its own normal: with means over the
// facets at a node, the value u solves mean(n n^T) u = mean(n n^T g), and is the average in the directions
// that this leaves open.
#pragma once

#include "first_order/system.hpp"

namespace lsfem::detail::first_order {

/// Changes the lifted values at such nodes. Collective.
void keep_normal_components(const System& system, const Space& space, FixedValues& fixed);

}  // namespace lsfem::detail::first_order
