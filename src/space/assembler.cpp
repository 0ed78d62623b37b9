#include "space/assembler.hpp"

#include <algorithm>
#include <limits>

#include "base/error.hpp"
#include "space/sparsity.hpp"

namespace lsfem::detail {
namespace {

void refuse_beyond_room(const Communicator& communicator, double entries) {
  constexpr double bytes_per_entry = 8 + sizeof(PetscInt);
  const double memory = communicator.memory();
  if (communicator.max(entries) > static_cast<double>(std::numeric_limits<PetscInt>::max()) ||
      communicator.sum(entries) * bytes_per_entry > memory)
    throw input_error(
        "the matrix is too large to assemble here; lower {} or the number of cells, or add ranks and memory",
        Setting::degree);
}

}  // namespace

DofSubset::DofSubset(const Space& space, const std::function<bool(int)>& chosen,
                     const Constraints* constraints)
    : space_(space), has_dependent_dofs_(constraints != nullptr && constraints->rule()) {
  for (int unknown = 0; unknown < space.owned_size(); ++unknown) {
    if (chosen(unknown)) owned_.push_back(unknown);
  }
  global_size_ = space.communicator().sum(GlobalIndex{count(owned_)});
  GlobalIndex next = space.communicator().offset(count(owned_));
  LocalVector numbers(space.local_size(), -1);
  for (const int unknown : owned_) numbers[unknown] = static_cast<double>(next++);
  space.update_ghosts(numbers);
  numbers_.assign(numbers.begin(), numbers.end());
  if (!has_dependent_dofs_) return;
  for (const auto& [dof, value] : constraints->fixed()) numbers[dof] = -1;
  const std::vector<double> masters = constraints->at_masters(numbers);
  is_dependent_.resize(space.local_size());
  for (int k = 0; k < count(masters); ++k) {
    const ConstraintEntry& entry = constraints->entries()[k];
    is_dependent_[entry.dof] = true;
    if (masters[k] >= 0) entries_.push_back({entry.dof, static_cast<GlobalIndex>(masters[k]), entry.weight});
  }
}

DofSubset DofSubset::first_block(const Space& space, const Constraints* constraints) {
  return {space, [&](int dof) { return dof < space.block_begin(1); }, constraints};
}

DofSubset DofSubset::free(const Space& space, const Constraints& constraints,
                          const std::vector<bool>& candidates) {
  const std::vector<bool> is_constrained = constraints.mask();
  return {space, [&](int dof) { return candidates[dof] && !is_constrained[dof]; }, &constraints};
}

void DofSubset::pick(std::span<const double> all, Vec part) const {
  const Entries<double> entries(part);
  for (int k = 0; k < count(owned_); ++k) entries[k] = all[owned_[k]];
}

void DofSubset::place(Vec part, std::span<double> all) const {
  const Entries<const double> entries(part);
  for (int k = 0; k < count(owned_); ++k) all[owned_[k]] = entries[k];
}

namespace {

Owned<Mat> empty_matrix(const DofSubset& subset, const char* prefix, MatType type) {
  const int rows = count(subset.owned());
  Owned<Mat> matrix;
  check(MatCreate(subset.space().communicator().handle(), matrix.out()));
  check(MatSetSizes(matrix, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetOptionsPrefix(matrix, prefix));
  check(MatSetType(matrix, type));
  return matrix;
}

/// Gives each row the room for its couplings.
void preallocate(Mat matrix, const DofSubset& subset, Sparsity& sparsity, bool upper_half) {
  const Space& space = subset.space();
  double inner_entries = 0;  // a part of them, which is counted far sooner
  for (int c = 0; c < sparsity.cliques().size(); ++c) {
    const double inner = static_cast<double>(std::ranges::count_if(
        sparsity.cliques()[c], [&](int dof) { return sparsity.is_in_one_clique(dof); }));
    inner_entries += inner * inner / 2;
  }
  refuse_beyond_room(space.communicator(), inner_entries);
  // Upper bounds on each row's entries in its owner's own columns, and in the others.
  LocalVector near(space.local_size());
  LocalVector far(space.local_size());
  for (int row = 0; row < space.local_size(); ++row) {
    const PetscInt least = upper_half ? subset.number(row) : 0;
    int all = 0;
    int ghosts = 0;
    for (const int column : sparsity.coupled_to(row)) {
      const int is_stored = subset.number(column) >= least ? 1 : 0;
      all += is_stored;
      ghosts += std::max(row, column) >= space.owned_size() ? is_stored : 0;
    }
    near[row] = all;
    far[row] = ghosts;
  }
  space.add_to_owners(near);
  space.add_to_owners(far);
  const int rows = count(subset.owned());
  std::vector<PetscInt> near_counts;
  std::vector<PetscInt> far_counts;
  double entries = 0;
  for (const int unknown : subset.owned()) {
    near_counts.push_back(static_cast<PetscInt>(std::min<double>(near[unknown], rows)));
    far_counts.push_back(
        static_cast<PetscInt>(std::min(far[unknown], static_cast<double>(subset.global_size() - rows))));
    entries += near[unknown];
  }
  refuse_beyond_room(space.communicator(), entries);

  check(MatXAIJSetPreallocation(matrix, 1, near_counts.data(), far_counts.data(), near_counts.data(),
                                far_counts.data()));
}

/// A master may couple to dofs that its rank does not have, so PETSc finds the pattern from a dry assembly.
void preallocate_by_assembly(Mat matrix, const DofSubset& subset, const IndexLists& cliques) {
  const Owned<Mat> pattern = empty_matrix(subset, internal_prefix, MATPREALLOCATOR);
  check(MatSetUp(pattern));
  for (int c = 0; c < cliques.size(); ++c)
    add_block(pattern, subset, cliques[c], Matrix::Zero(count(cliques[c]), count(cliques[c])));
  for (const int dof : subset.owned())
    check(MatSetValue(pattern, subset.number(dof), subset.number(dof), 0, ADD_VALUES));
  finish_assembly(pattern);
  check(MatPreallocatorPreallocate(pattern, PETSC_FALSE, matrix));
}

}  // namespace

Owned<Mat> make_matrix(const DofSubset& subset, const char* prefix, bool upper_half, const CellParts& parts) {
  Owned<Mat> matrix = empty_matrix(subset, prefix, upper_half ? MATSBAIJ : MATAIJ);
  Sparsity sparsity(subset, parts);
  subset.has_dependent_dofs() ? preallocate_by_assembly(matrix, subset, sparsity.cliques())
                              : preallocate(matrix, subset, sparsity, upper_half);
  if (upper_half) check(MatSetOption(matrix, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  return matrix;
}

void add_block(Mat matrix, const DofSubset& subset, std::span<const int> dofs, const Matrix& block) {
  // Each leads from a row or column of the block to one of the matrix.
  static thread_local ConstraintEntries lines;
  static thread_local std::vector<PetscInt> numbers;
  static thread_local std::vector<double> rows;
  lines.clear();
  numbers.clear();
  for (int k = 0; k < count(dofs); ++k) {
    if (subset.is_dependent(dofs[k])) {
      const auto& entries = subset.entries();
      for (auto entry = std::ranges::lower_bound(entries, dofs[k], {}, &ConstraintEntry::dof);
           entry != entries.end() && entry->dof == dofs[k]; ++entry)
        lines.push_back({k, entry->master, entry->weight});
    } else if (subset.number(dofs[k]) >= 0) {
      lines.push_back({k, subset.number(dofs[k]), 1});
    }
  }
  std::ranges::sort(lines, {}, &ConstraintEntry::master);  // PETSc is quickest with ascending columns
  for (ConstraintEntry& line : lines) {
    if (numbers.empty() || numbers.back() != line.master)
      numbers.push_back(static_cast<PetscInt>(line.master));
    line.master = count(numbers) - 1;
  }
  rows.assign(numbers.size() * numbers.size(), 0);
  for (const ConstraintEntry& row : lines) {
    double* const entries = &rows[row.master * numbers.size()];
    for (const ConstraintEntry& column : lines)
      entries[column.master] += row.weight * column.weight * block(row.dof, column.dof);
  }
  check(MatSetValues(matrix, count(numbers), numbers.data(), count(numbers), numbers.data(), rows.data(),
                     ADD_VALUES));
}

void finish_assembly(Mat matrix) {
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

SparseSystem::SparseSystem(DofSubset subset, const char* prefix, bool upper_half, const CellParts& parts)
    : rows(std::move(subset)),
      matrix(make_matrix(rows, prefix, upper_half, parts)),
      right_(rows.make_vector()),
      solution_(rows.make_vector()) {}

void SparseSystem::solve(std::span<const double> right, std::span<double> solution) const {
  if (rows.global_size() == 0) return;
  rows.pick(right, right_);
  check(KSPSolve(solver, right_, solution_));
  rows.place(solution_, solution);
}

Owned<KSP> make_internal_solver(Mat matrix, Mat preconditioner, KSPType method, PCType kind) {
  Owned<KSP> solver;
  PC pc = nullptr;
  check(KSPCreate(PetscObjectComm(reinterpret_cast<PetscObject>(matrix)), solver.out()));
  check(KSPSetOptionsPrefix(solver, internal_prefix));
  check(KSPSetOperators(solver, matrix, preconditioner));
  check(KSPSetType(solver, method));
  check(KSPGetPC(solver, &pc));
  check(PCSetType(pc, kind));
  check(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  return solver;
}

double largest_eigenvalue(KSP solver, int steps) {
  Mat matrix = nullptr;
  Owned<Vec> noise;
  Owned<Vec> unused;
  check(KSPGetOperators(solver, &matrix, nullptr));
  check(MatCreateVecs(matrix, unused.out(), noise.out()));
  check(VecSetRandom(noise, nullptr));
  check(VecShift(noise, -0.5));
  check(KSPSetComputeSingularValues(solver, PETSC_TRUE));
  check(KSPSetTolerances(solver, 1e-10, 0, 1e30, steps));
  check(KSPSolve(solver, noise, unused));
  std::vector<double> real(steps);
  std::vector<double> imaginary(steps);
  PetscInt found = 0;
  check(KSPComputeEigenvalues(solver, steps, real.data(), imaginary.data(), &found));
  double largest = found == 0 ? 1 : 0;
  for (int k = 0; k < found; ++k) largest = std::max(largest, std::hypot(real[k], imaginary[k]));
  return largest;
}

bool solves(KSP solver, Vec right, Vec solution) {
  KSPConvergedReason reason{};
  check(KSPSolve(solver, right, solution));
  check(KSPGetConvergedReason(solver, &reason));
  // After a failed factorisation, -ksp_type preonly tells only the ranks concerned.
  return !Communicator(PetscObjectComm(reinterpret_cast<PetscObject>(solver))).any(reason <= 0);
}

}  // namespace lsfem::detail
