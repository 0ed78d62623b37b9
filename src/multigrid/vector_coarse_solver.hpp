// The solver on the coarsest level of a vector field: a sparse factorisation, or smoothed aggregation (GAMG)
// that knows the rigid motions.
#pragma once

#include "space/assembler.hpp"

namespace lsfem::detail {

/// Whether degree 1 locks in bending on most of the mesh, so that the coarsest level needs degree 2. Its
/// factors are then as sparse as those of a plane problem. Collective.
bool has_thin_walls(const Space& space);

/// For a space of degree 1 or 2 whose blocks are the components. Its options have the prefix -mg_coarse_.
/// Everything here is collective.
class VectorCoarseSolver {
 public:
  VectorCoarseSolver(const Space& space, const Constraints& constraints, bool is_definite);

  /// Once the owner has filled the matrix.
  void set_up();
  void solve(std::span<const double> right, std::span<double> solution) const;

  SparseSystem system;

 private:
  bool is_definite_;
  std::vector<int> order_;  // the dofs node by node, as GAMG needs them; empty for a factorisation
  Owned<Mat> by_nodes_;
  Owned<Vec> right_;
  Owned<Vec> solution_;
};

}  // namespace lsfem::detail
