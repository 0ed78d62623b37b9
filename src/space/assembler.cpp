#include "space/assembler.hpp"

#include <algorithm>
#include <limits>

#include "base/error.hpp"

namespace lsfem::detail {
namespace {

void refuse_beyond_room(const Communicator& communicator, double entries) {
  constexpr double bytes_per_entry = 8 + sizeof(PetscInt);
  const double memory = communicator.memory();
  if (communicator.max(entries) > static_cast<double>(std::numeric_limits<PetscInt>::max()) ||
      communicator.sum(entries) * bytes_per_entry > memory)
    throw input_error(
        "the matrix is too large to assemble here; lower -degree or the number of cells, or add ranks and "
        "memory");
}

}  // namespace

DofSubset::DofSubset(const Space& space, const std::function<bool(int)>& chosen) : space_(space) {
  for (int unknown = 0; unknown < space.owned_size(); ++unknown) {
    if (chosen(unknown)) owned_.push_back(unknown);
  }
  global_size_ = space.communicator().sum(GlobalIndex{count(owned_)});
  GlobalIndex next = space.communicator().offset(count(owned_));
  LocalVector numbers(space.local_size(), -1);
  for (const int unknown : owned_) numbers[unknown] = static_cast<double>(next++);
  space.update_ghosts(numbers);
  numbers_.assign(numbers.begin(), numbers.end());
}

void DofSubset::pick(std::span<const double> all, Vec part) const {
  const Entries<double> entries(part);
  for (int k = 0; k < count(owned_); ++k) entries[k] = all[owned_[k]];
}

void DofSubset::place(Vec part, std::span<double> all) const {
  const Entries<const double> entries(part);
  for (int k = 0; k < count(owned_); ++k) all[owned_[k]] = entries[k];
}

Owned<Mat> make_matrix(const DofSubset& subset, const char* prefix, bool upper_half) {
  const Space& space = subset.space();
  std::vector<std::vector<int>> cells_of(space.local_size());
  for (int c = 0; c < count(space.mesh().cells); ++c) {
    for (const int unknown : space.cell_dofs(c)) {
      if (subset.number(unknown) >= 0) cells_of[unknown].push_back(c);
    }
  }
  double inner_entries = 0;  // a part of them, which is counted far sooner
  for (int c = 0; c < count(space.mesh().cells); ++c) {
    const auto inner =
        std::ranges::count_if(space.cell_dofs(c), [&](int unknown) { return cells_of[unknown].size() == 1; });
    inner_entries += std::pow(inner, 2) / 2;
  }
  refuse_beyond_room(space.communicator(), inner_entries);
  // Upper bounds on each row's entries in its owner's own columns, and in the others.
  LocalVector near(space.local_size());
  LocalVector far(space.local_size());
  std::vector<int> counted_for(space.local_size(), -1);
  for (int row = 0; row < space.local_size(); ++row) {
    const PetscInt least = upper_half ? subset.number(row) : 0;
    for (const int c : cells_of[row]) {
      for (const int column : space.cell_dofs(c)) {
        if (subset.number(column) < least || std::exchange(counted_for[column], row) == row) continue;
        ++near[row];
        if (std::max(row, column) >= space.owned_size()) ++far[row];
      }
    }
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
  Owned<Mat> matrix;
  check(MatCreate(space.communicator().handle(), matrix.out()));
  check(MatSetSizes(matrix, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetOptionsPrefix(matrix, prefix));
  check(MatSetType(matrix, upper_half ? MATSBAIJ : MATAIJ));
  check(MatXAIJSetPreallocation(matrix, 1, near_counts.data(), far_counts.data(), near_counts.data(),
                                far_counts.data()));
  if (upper_half) check(MatSetOption(matrix, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  return matrix;
}

void add_block(Mat matrix, const DofSubset& subset, std::span<const int> unknowns, const Matrix& block) {
  std::vector<int> order;  // PETSc is quickest with ascending columns
  for (int k = 0; k < count(unknowns); ++k) {
    if (subset.number(unknowns[k]) >= 0) order.push_back(k);
  }
  std::sort(order.begin(), order.end(),
            [&](int a, int b) { return subset.number(unknowns[a]) < subset.number(unknowns[b]); });
  std::vector<PetscInt> numbers(order.size());
  std::transform(order.begin(), order.end(), numbers.begin(),
                 [&](int k) { return subset.number(unknowns[k]); });
  std::vector<double> row(order.size());
  for (int i = 0; i < count(order); ++i) {
    for (int j = 0; j < count(order); ++j) row[j] = block(order[i], order[j]);
    check(MatSetValues(matrix, 1, &numbers[i], count(numbers), numbers.data(), row.data(), ADD_VALUES));
  }
}

void finish_assembly(Mat matrix) {
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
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
  double largest = 1;
  double smallest = 1;
  check(KSPComputeExtremeSingularValues(solver, &largest, &smallest));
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
