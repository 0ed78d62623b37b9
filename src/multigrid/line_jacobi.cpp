#include "multigrid/line_jacobi.hpp"

#include <algorithm>

#include "base/disjoint_sets.hpp"
#include "multigrid/policy.hpp"

namespace lsfem::detail {
namespace {

/// With global numbers.
struct LineEntry {
  GlobalIndex row;
  GlobalIndex column;
  double value;
};

/// For each local dof on a line, the least global number on that line, and else infinity.
LocalVector line_labels(const Space& space, const DofSubset& all, const std::vector<Coupling>& couplings) {
  LocalSets lines(space.local_size());
  LocalVector labels(space.local_size(), HUGE_VAL);
  for (const auto& [row, column, value] : couplings) {
    lines.join(row, column);
    labels[row] = labels[column] = static_cast<double>(std::min(all.number(row), all.number(column)));
  }
  for (bool has_changed = true; space.communicator().any(has_changed);) {
    lines.spread_least(labels);
    const LocalVector before = labels;
    space.add_to_owners(labels, MPI_MIN);
    space.update_ghosts(labels);
    has_changed = labels != before;
  }
  return labels;
}

}  // namespace

LineJacobi::LineJacobi(const Space& space, const Constraints& constraints, std::vector<double> diagonal,
                       std::vector<Coupling> couplings)
    : inverse_diagonal_(diagonal.size()) {
  const auto touches = [](const std::vector<bool>& mask) {
    return [&mask](const Coupling& entry) { return mask[entry.row] || mask[entry.column]; };
  };
  const bool has_couplings = space.communicator().any(!couplings.empty());
  if (has_couplings) {
    std::erase_if(couplings, touches(constraints.fixed_mask()));
    if (space.communicator().any(std::ranges::any_of(couplings, touches(constraints.mask()))))
      constrained_.emplace(space, constraints, diagonal, couplings);
    std::erase_if(couplings, touches(constraints.mask()));
  }
  diagonal.resize(space.local_size());
  constraints.reduce_squares(diagonal);
  diagonal.resize(inverse_diagonal_.size());
  for (int k = 0; k < count(diagonal); ++k) inverse_diagonal_[k] = 1 / std::abs(diagonal[k]);
  constraints.clear(inverse_diagonal_);
  if (has_couplings && !constrained_) factorise_lines(space, diagonal, couplings);
}

void LineJacobi::factorise_lines(const Space& space, const std::vector<double>& diagonal,
                                 const std::vector<Coupling>& couplings) {
  const Communicator& communicator = space.communicator();
  const DofSubset all(space, [&](int dof) { return dof < count(diagonal); });
  const LocalVector labels = line_labels(space, all, couplings);
  std::vector<double> ends(communicator.size());
  ends[communicator.rank()] = static_cast<double>(communicator.offset(count(diagonal)) + count(diagonal));
  communicator.sum_each(ends);
  std::vector<std::vector<LineEntry>> entries(communicator.size());
  const auto send = [&](int row, int column, double value) {
    entries[std::ranges::upper_bound(ends, labels[row]) - ends.begin()].push_back(
        {all.number(row), all.number(column), value});
  };
  // A line is nearly singular by design, and must stay definite under rounding.
  for (int dof = 0; dof < count(diagonal); ++dof) {
    if (labels[dof] < HUGE_VAL) send(dof, dof, std::abs(diagonal[dof]) * (1 + policy::local_rounding));
  }
  for (const auto& [row, column, value] : couplings) send(row, column, value);
  entries = communicator.exchange(std::move(entries));

  // Each rank's diagonal entries come in ascending order, and so do the ranks. The matrix is scaled to a unit
  // diagonal.
  std::vector<PetscInt> rows;
  for (const std::vector<LineEntry>& list : entries) {
    for (const LineEntry& entry : list) {
      if (entry.row != entry.column) continue;
      rows.push_back(static_cast<PetscInt>(entry.row));
      scales_.push_back(1 / std::sqrt(entry.value / (1 + policy::local_rounding)));
    }
  }
  to_lines_ = make_star_forest(communicator, count(diagonal), rows);
  if (rows.empty()) return;
  std::vector<PetscInt> lengths(rows.size());
  for (std::vector<LineEntry>& list : entries) {
    for (LineEntry& entry : list) {
      for (GlobalIndex* index : {&entry.row, &entry.column})
        *index = std::ranges::lower_bound(rows, *index) - rows.begin();
      lengths[entry.row] = std::min<PetscInt>(lengths[entry.row] + 1, count(rows));
      lengths[entry.column] = std::min<PetscInt>(lengths[entry.column] + 1, count(rows));
    }
  }
  Owned<Mat> matrix;
  check(MatCreateSeqAIJ(PETSC_COMM_SELF, count(rows), count(rows), 0, lengths.data(), matrix.out()));
  check(MatSetOptionsPrefix(matrix, internal_prefix));
  for (std::vector<LineEntry>& list : entries) {
    for (const auto& [i, j, value] : std::exchange(list, {})) {
      const std::array<PetscInt, 2> at = {static_cast<PetscInt>(i), static_cast<PetscInt>(j)};
      const double scaled = value * scales_[i] * scales_[j];
      for (int k = 0; k < (i == j ? 1 : 2); ++k)
        check(MatSetValues(matrix, 1, &at[k], 1, &at[1 - k], &scaled, ADD_VALUES));
    }
  }
  finish_assembly(matrix);
  check(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  solver_ = make_internal_solver(matrix, matrix, KSPPREONLY, PCCHOLESKY);
  PC factors = nullptr;
  check(KSPGetPC(solver_, &factors));
  check(PCFactorSetMatSolverType(factors, MATSOLVERPETSC));
  check(PCFactorSetMatOrderingType(factors, best_ordering));
  check(PCFactorSetZeroPivot(factors, policy::local_rounding / 10));
  check(PCFactorSetShiftType(factors, MAT_SHIFT_POSITIVE_DEFINITE));
  check(KSPSetUp(solver_));
  check(MatCreateVecs(matrix, solution_.out(), right_.out()));
}

void LineJacobi::apply(std::span<const double> residual, std::span<double> correction) {
  if (constrained_) constrained_->solve(residual);
  std::vector<double> lines(scales_.size());
  if (to_lines_ != nullptr) roots_to_leaves(to_lines_, residual.data(), lines.data());
  for (int k = 0; k < count(inverse_diagonal_); ++k) correction[k] = inverse_diagonal_[k] * residual[k];
  check(PetscLogFlops(count(inverse_diagonal_)));
  if (solver_ != nullptr) {
    std::ranges::transform(lines, scales_, Entries<double>(right_).begin(), std::multiplies());
    check(KSPSolve(solver_, right_, solution_));
    const Entries<const double> solved(solution_);
    std::ranges::transform(solved, scales_, lines.begin(), std::multiplies());
  }
  if (to_lines_ != nullptr) leaves_to_roots(to_lines_, lines.data(), correction.data());
  if (constrained_) constrained_->place(correction);
}

}  // namespace lsfem::detail
