// The constraints of hanging nodes. On the fine sides of a facet, a function in H1 takes the values of the
// coarse side, and one in H(div) its normal flux.
#pragma once

#include "space/constraints.hpp"

namespace lsfem::detail {

/// Gives a fine side's coefficients, as in `nodes_on`, from the coarse side's. Fluxes count outward on one
/// side, and inward on the other.
const Matrix& restriction_to(const Mesh& mesh, const IrregularSide& fine, Family family, int degree);

/// A ConstraintRule. Fluxes through `Basis::cuts` stay free.
ConstraintEntries hanging_node_constraints(const Space& space);

}  // namespace lsfem::detail
