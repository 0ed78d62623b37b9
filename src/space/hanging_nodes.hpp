// The constraints of hanging nodes. On the fine sides of a facet, a function in H1 takes the values of the
// coarse side, and one in H(div) its normal flux. Between cells of different degrees, both have the lower
// one.
#pragma once

#include "space/constraints.hpp"

namespace lsfem::detail {

/// A ConstraintRule. Fluxes through `Basis::cuts` stay free.
ConstraintEntries hanging_node_constraints(const Space& space);

}  // namespace lsfem::detail
