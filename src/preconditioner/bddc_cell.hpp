// The local problems of BDDC: a cell's Schur complement on its facets, and its coarse basis.
#pragma once

#include "space/space.hpp"

namespace lsfem::detail {

/// Where things are in the basis of a cell, for a block in H(div).
struct FluxLayout {
  FluxLayout(const Space& space, Shape shape, int block);

  std::vector<int> interior;
  std::vector<int> skeleton;           // facet by facet
  std::vector<int> facet_begin = {0};  // in the skeleton, and its end
  int facets;
  Matrix with_totals;     // on the skeleton: for each facet, a function whose total outflow is 1
  Matrix without_totals;  // and a basis of those whose total fluxes vanish
};

/// What substructuring needs of a cell matrix [A B; B^T D], whose Schur complement on the skeleton is S.
struct BddcCell {
  /// Throws `std::runtime_error` if the matrix is not definite.
  BddcCell(const FluxLayout& layout, Matrix matrix);

  Matrix condense;  // [A^-1; -B^T A^-1]
  Matrix schur;
  Matrix solve;       // [the inverse of S where the totals vanish; the coarse basis, transposed]
  Matrix compliance;  // the inverse of S in the coarse basis
};

}  // namespace lsfem::detail
