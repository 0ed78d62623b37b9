// The skew (oblique) projections S and T of Govindjee and others (2012), which take discontinuous piecewise
// polynomials to splines by averaging the one-sided derivatives at each knot.
#pragma once

#include "basis/spline.hpp"
#include "projection/projection.hpp"

namespace lsfem::detail {

/// Maps a polynomial's values at the GLL nodes to the coordinates in which a skew projection just averages
/// those that cells share. The first and last s = continuity + 1 are those of `from_nodes`, which depend only
/// on the derivatives at that end. The others are what the projection keeps: for T the moments up to degree
/// p - 2 s, and for S those against the polynomials that have no such derivatives. So S u = u + B^+ (averages
/// - B u), which corrects equation 14 of Govindjee and others (2012); as printed it does not keep constants.
LongMatrix skew_coordinates(LongMatrix from_nodes, int continuity, Projection projection);

/// The same with its inverse, for a cell's splines or, without any, for the Lagrange basis.
SplineLine::Extraction skew_extraction(const SplineLine::Extraction* splines, const Basis& basis,
                                       Projection projection);

}  // namespace lsfem::detail
