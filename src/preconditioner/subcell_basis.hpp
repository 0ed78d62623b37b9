// Relates the polynomials on a hexahedron to the trilinear functions on its subcells, which the sparse model
// is for. With equal values at the nodes, their masses differ by a factor of up to 3 along each direction.
// So along each, R projects a piecewise linear function onto the polynomials in L2, with its ends kept. That
// leaves a factor below 2, and R^T A R is close to the model of A. A face depends on its own values alone, so
// R keeps functions continuous.
#pragma once

#include <map>

#include "basis/kronecker_map.hpp"
#include "operator/discrete_system.hpp"

namespace lsfem::detail {

/// For a first block, a Lagrange scalar, of which vectors hold this rank's own dofs. R leaves the dofs that
/// no subdivided cell has. Everything here is collective.
class SubcellBasis {
 public:
  explicit SubcellBasis(const DiscreteSystem& system);

  /// R^T r, which is valid until the next call of either.
  std::span<const double> to_subcells(std::span<const double> residual);
  /// x becomes R x.
  void to_polynomials(std::span<double> x);

 private:
  /// From `input_` to the owned entries of `output_`.
  void sum_over_cells(bool is_transposed);

  const DiscreteSystem& system_;
  const Space& space_;
  std::vector<Batch> batches_;        // that are subdivided
  std::map<int, KroneckerMap> maps_;  // by degree
  LocalVector shares_;                // one over the number of such cells at each dof, or zero
  LocalVector input_, output_;
};

}  // namespace lsfem::detail
