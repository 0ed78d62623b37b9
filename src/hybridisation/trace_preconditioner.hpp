// The preconditioner for the hybridised matrix, by an auxiliary space: S + P A^-1 P^T. S is block Jacobi,
// whose blocks follow the strong couplings through thin cells. P gives the traces of continuous functions of
// degree 1, and A is their Laplacian, on which BoomerAMG makes one cycle.
#pragma once

#include "hybridisation/hybridisation.hpp"
#include "multigrid/line_jacobi.hpp"

namespace lsfem::detail {

/// Everything here is collective.
class TracePreconditioner {
 public:
  /// `prefix` is that of the options for the solve with A.
  TracePreconditioner(Hybridisation& hybrid, const std::string& prefix);

  /// Reads and writes the owned entries; the ghosts of `residual` are overwritten.
  void apply(LocalVector& residual, LocalVector& correction);

  /// Adds a correction by constants on the cells. It is needed where good conductors touch in an edge or a
  /// vertex alone, for continuous functions cannot tell those apart.
  bool uses_cells = false;

 private:
  void add_cell_correction(const LocalVector& residual, LocalVector& correction) const;
  void make_smoother();
  void add_contact(Side side, double conductance);
  void make_vertex_system(const std::string& prefix);
  void add_vertex_matrix(const HybridBatch& cells, int lane, Matrix& matrix) const;

  Hybridisation& hybrid_;
  std::optional<LineJacobi> smoother_;
  Space vertices_;
  Constraints vertex_constraints_;
  std::map<CellKind, KroneckerMap> prolongations_;  // from a cell's vertices to its skeleton
  std::map<Shape, std::vector<Matrix>> vertex_slopes_;
  std::optional<SparseSystem> system_;
};

}  // namespace lsfem::detail
