// Where two conditions on a vector in H1 meet at a corner and disagree, their average would let flow through
// a wall, or keep some from an inlet. So each decides the component along its own normal: with means over the
// facets at a node, the value u solves mean(n n^T) u = mean(n n^T g), and is the average in the directions
// that this leaves open.
#pragma once

#include "laws/system.hpp"

namespace lsfem::detail::laws {

/// Changes the lifted values at such nodes, for the vector that starts at a block. Collective.
void keep_normal_components(const std::vector<Fixed>& conditions, const Fields& fields, int first,
                            const Space& space, FixedValues& fixed);

}  // namespace lsfem::detail::laws
