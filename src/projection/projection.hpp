// The methods that -lifting and -projection choose from, to approximate Dirichlet data or a function in a
// finite element or spline space, and the degrees and continuities for which each exists.
#pragma once

#include <string>
#include <vector>

#include "basis/family.hpp"

namespace lsfem::detail {

/// How a function becomes coefficients, on cells or on the boundary.
enum class Projection {
  /// Least squares on each cell, then averages of the coefficients that cells share (Govindjee, Strain,
  /// Mitchell and Taylor, 2012). The weights are the integrals of a spline over its cells or, for a Lagrange
  /// function, whose integrals may vanish, their measures.
  llsq_weighted,
  /// The same with equal weights, as published.
  llsq,
  /// Least squares on all cells at once.
  lsq,
  /// At the Lagrange nodes, or at the Greville points of splines.
  interpolate,
  /// Matches derivatives at the ends of cells, and moments inside (Beirão da Veiga, Buffa, Rivas and
  /// Sangalli, 2010).
  hpk,
  /// Local fits whose derivatives at the ends of cells are averaged, by the least change in L2 (S), or by
  /// one that keeps the low Legendre coefficients (T).
  skew_s,
  skew_t
};

inline bool is_skew(Projection projection) {
  return projection == Projection::skew_s || projection == Projection::skew_t;
}

/// Whether it is a product of 1D projections that fix continuity + 1 derivatives at each end of a cell. Those
/// need tensor cells, and a degree with room for the conditions of both ends.
inline bool fixes_end_derivatives(Projection projection) {
  return projection == Projection::hpk || is_skew(projection);
}

/// In the order of the enumeration.
std::vector<std::string> projection_words();
inline std::string word_for(Projection projection) {
  return projection_words()[static_cast<int>(projection)];
}

/// Why a projection does not exist for a basis, with the remedy; or nothing.
std::string outside_range(Projection projection, const Basis& basis);

/// C = 1 + 2 |S - F| on an endless uniform grid in 1D, where S takes discontinuous polynomials to the space
/// as this projection does, and F orthogonally. The projection's error is at most C times the least possible
/// (Govindjee and others, 2012). `interpolate` and `hpk` are not bounded in L2, and so are refused.
double error_constant(Projection projection, const Basis& basis);

}  // namespace lsfem::detail
