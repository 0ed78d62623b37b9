#include "space/in_place_assembly.hpp"

#include <algorithm>
#include <stdexcept>

#include "base/petsc_options.hpp"
#include "space/sparsity.hpp"

namespace lsfem::detail {

InPlaceAssembly::InPlaceAssembly(Mat matrix, const DofSubset& subset, const CellParts& parts)
    : matrix_(matrix), subset_(subset) {
  PetscBool is_assembled = PETSC_FALSE;
  check(MatAssembled(matrix, &is_assembled));
  if (is_assembled) check(MatZeroEntries(matrix));
  if (subset.has_dependent_dofs()) return;
  check(MatGetDiagonalBlock(matrix, &own_));
  is_upper_half_ = has_type(reinterpret_cast<PetscObject>(own_), MATSEQSBAIJ);
  if (!is_assembled) store_zeros(parts);
  PetscInt rows = 0;
  PetscBool has_rows = PETSC_FALSE;
  check(MatGetOwnershipRange(matrix, &first_row_, nullptr));
  check(MatGetRowIJ(own_, 0, PETSC_FALSE, PETSC_FALSE, &rows, &begins_, &columns_, &has_rows));
  if (has_rows) check((is_upper_half_ ? MatSeqSBAIJGetArray : MatSeqAIJGetArray)(own_, &values_));
  places_.resize(rows);
}

void InPlaceAssembly::release() {
  if (values_ != nullptr) (is_upper_half_ ? MatSeqSBAIJRestoreArray : MatSeqAIJRestoreArray)(own_, &values_);
  PetscInt rows = 0;
  PetscBool has_rows = PETSC_FALSE;
  if (begins_ != nullptr)
    MatRestoreRowIJ(own_, 0, PETSC_FALSE, PETSC_FALSE, &rows, &begins_, &columns_, &has_rows);
  begins_ = nullptr;
  values_ = nullptr;
}

// PETSc is quickest with ascending columns. The pattern is symmetric, so a transpose sorts them.
void InPlaceAssembly::store_zeros(const CellParts& parts) {
  const Space& space = subset_.space();
  std::vector<int> order = subset_.owned();  // by ascending number, with the ghosts
  for (int dof = space.owned_size(); dof < space.local_size(); ++dof) {
    if (subset_.number(dof) >= 0) order.push_back(dof);
  }
  const auto ghosts = order.begin() + count(subset_.owned());
  const auto number = [&](int dof) { return subset_.number(dof); };
  std::ranges::sort(ghosts, order.end(), {}, number);
  std::ranges::inplace_merge(order, ghosts, {}, number);
  const IndexLists rows = [&] {
    Sparsity sparsity(subset_, parts);
    IndexLists columns;
    MatInfo info;
    check(MatGetInfo(matrix_, MAT_LOCAL, &info));
    columns.items.reserve(static_cast<std::size_t>(info.nz_allocated) * (is_upper_half_ ? 2 : 1));
    for (const int dof : order) {
      const std::span<const int> coupled = sparsity.coupled_to(dof);
      columns.items.insert(columns.items.end(), coupled.begin(), coupled.end());
      columns.close();
    }
    return columns.transposed(space.local_size());
  }();
  std::vector<PetscInt> numbers(order.size());
  std::ranges::transform(order, numbers.begin(), number);
  std::vector<PetscInt> columns;
  const std::vector<double> zeros(order.size());
  for (int k = 0; k < count(order); ++k) {
    std::span<const int> row = rows[order[k]];
    if (is_upper_half_) row = {std::ranges::lower_bound(row, k), row.end()};
    columns.resize(row.size());
    std::ranges::transform(row, columns.begin(), [&](int place) { return numbers[place]; });
    check(MatSetValues(matrix_, 1, &numbers[k], count(columns), columns.data(), zeros.data(), ADD_VALUES));
  }
  const OwnOptions none;  // an option that views the matrix would show these zeros too
  finish_assembly(matrix_);
}

void InPlaceAssembly::add(std::span<const int> dofs, const Matrix& block) {
  if (values_ == nullptr) return add_block(matrix_, subset_, dofs, block);
  lines_.clear();
  for (int k = 0; k < count(dofs); ++k) {
    if (subset_.number(dofs[k]) < 0) continue;
    if (dofs[k] >= subset_.space().owned_size()) return add_block(matrix_, subset_, dofs, block);
    lines_.emplace_back(k, subset_.number(dofs[k]) - first_row_);
  }
  for (const auto& [i, row] : lines_) {
    const PetscInt begin = begins_[row];
    const PetscInt end = begins_[row + 1];
    for (PetscInt n = begin; n < end; ++n) places_[columns_[n]] = n;
    for (const auto& [j, column] : lines_) {
      if (is_upper_half_ && column < row) continue;
      const PetscInt n = places_[column];
      if (n < begin || n >= end || columns_[n] != column)
        throw std::logic_error("a block couples dofs that share no cell");
      values_[n] += block(i, j);
    }
  }
}

void InPlaceAssembly::finish() {
  release();
  finish_assembly(matrix_);
}

}  // namespace lsfem::detail
