// Assembles a sparse matrix in PETSc's own arrays. `MatSetValues` searches for each entry, and moves the rest
// of the row to insert it, which takes several times as long as computing a small cell's matrix.
#pragma once

#include "space/assembler.hpp"

namespace lsfem::detail {

/// Sums the blocks of all cells and contacts. The matrix stores each of their entries, even a zero.
class InPlaceAssembly : NonCopyable {
 public:
  /// Zeroes a matrix that `make_matrix` has made of the same subset and parts. Collective.
  InPlaceAssembly(Mat matrix, const DofSubset& subset, const CellParts& parts = {});
  ~InPlaceAssembly() { release(); }

  /// As `add_block`, which it calls for a block with ghosts, and wherever there are dependent dofs.
  void add(std::span<const int> dofs, const Matrix& block);
  /// Collective.
  void finish();

 private:
  void store_zeros(const CellParts& parts);
  void release();

  Mat matrix_;
  const DofSubset& subset_;
  bool is_upper_half_ = false;
  PetscInt first_row_ = 0;
  // The diagonal block, in compressed rows:
  Mat own_ = nullptr;
  const PetscInt* begins_ = nullptr;
  const PetscInt* columns_ = nullptr;
  double* values_ = nullptr;
  std::vector<PetscInt> places_;                 // of each column, in the row at hand
  std::vector<std::pair<int, PetscInt>> lines_;  // a row of the block at hand, and its row in `own_`
};

}  // namespace lsfem::detail
