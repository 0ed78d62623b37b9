// The matrices that take a function on the coarse side of an irregular facet to its other sides.
#pragma once

#include "space/space.hpp"

namespace lsfem::detail {

/// Above the rounding of a basis function at a node, and far below the weights that matter.
inline constexpr double no_weight = 1e-12;

/// Makes a flux's coefficient on a facet an outflow.
inline double outward_sign(Shape shape, int facet) {
  return reference_cell(shape).facets[facet].counts_inward ? -1 : 1;
}

/// Gives the coefficients that `own` has on a fine side, as in `nodes_on`, from those of `coarse` on the
/// coarse side. Fluxes count outward on one side, and inward on the other.
const Matrix& restriction_to(const IrregularSide& fine, const Element& own, const Element& coarse);

/// The normal flux through an irregular facet is one polynomial, of the lowest degree of the cells around.
/// Some of the coarse side's nodes, or all, are its masters. This gives the outflows at a side's nodes from
/// those at the coarse side's, both as in `nodes_on`. A master has a 1 on the diagonal, and other columns are
/// zero.
const Matrix& outflow_weights(const Mesh& mesh, const Basis& basis, const IrregularSide& side);

/// Whether a node of a side is such a master.
inline bool is_flux_master(const IrregularSide& side, const Matrix& weights, int node) {
  return side.kind == IrregularSide::coarse && weights(node, node) == 1;
}

}  // namespace lsfem::detail
