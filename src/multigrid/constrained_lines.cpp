#include "multigrid/constrained_lines.hpp"

#include "multigrid/policy.hpp"

namespace lsfem::detail {
namespace {

/// Entries in one place add up, over the ranks too.
class Triplets {
 public:
  void add(GlobalIndex row, GlobalIndex column, double value) {
    rows_.push_back(static_cast<PetscInt>(row));
    columns_.push_back(static_cast<PetscInt>(column));
    values_.push_back(value);
  }

  Owned<Mat> matrix(const DofSubset& rows, const DofSubset& columns) && {
    Owned<Mat> matrix;
    check(MatCreate(rows.space().communicator().handle(), matrix.out()));
    check(MatSetSizes(matrix, count(rows.owned()), count(columns.owned()), PETSC_DETERMINE, PETSC_DETERMINE));
    check(MatSetOptionsPrefix(matrix, internal_prefix));
    check(MatSetType(matrix, MATAIJ));
    check(MatSetPreallocationCOO(matrix, std::ssize(values_), rows_.data(), columns_.data()));
    check(MatSetValuesCOO(matrix, values_.data(), ADD_VALUES));
    return matrix;
  }

 private:
  std::vector<PetscInt> rows_;
  std::vector<PetscInt> columns_;
  std::vector<double> values_;
};

}  // namespace

ConstrainedLines::ConstrainedLines(const Space& space, const Constraints& constraints,
                                   const std::vector<double>& diagonal,
                                   const std::vector<Coupling>& couplings) {
  LocalVector marks(space.local_size());
  for (const auto& [row, column, value] : couplings) marks[row] = marks[column] = 1;
  space.add_to_owners(marks);
  const DofSubset coupled(space, [&](int dof) { return marks[dof] > 0; });
  LocalVector rest(space.local_size());  // what the other dofs add to the diagonal
  for (int dof = 0; dof < count(diagonal); ++dof) rest[dof] = marks[dof] > 0 ? 0 : std::abs(diagonal[dof]);
  constraints.reduce_squares(rest);
  constraints.reduce_squares(marks);
  const DofSubset& rows = rows_.emplace(
      space, [&](int dof) { return marks[dof] > 0; }, &constraints);

  Triplets strong;
  Triplets masters;
  for (const int dof : coupled.owned()) {
    // A line is nearly singular by design, and must stay definite under rounding.
    strong.add(coupled.number(dof), coupled.number(dof),
               std::abs(diagonal[dof]) * (1 + policy::local_rounding));
    if (rows.number(dof) >= 0) masters.add(coupled.number(dof), rows.number(dof), 1);
  }
  for (const auto& [row, column, value] : couplings) {
    strong.add(coupled.number(row), coupled.number(column), value);
    strong.add(coupled.number(column), coupled.number(row), value);
  }
  for (const auto& [dof, master, weight] : rows.entries()) {
    if (dof < space.owned_size() && coupled.number(dof) >= 0)
      masters.add(coupled.number(dof), master, weight);
  }
  Owned<Mat> matrix;
  check(MatPtAP(std::move(strong).matrix(coupled, coupled), std::move(masters).matrix(coupled, rows),
                MAT_INITIAL_MATRIX, PETSC_DEFAULT, matrix.out()));
  right_ = rows.make_vector();
  solution_ = rows.make_vector();
  rows.pick(rest, right_);
  check(MatDiagonalSet(matrix, right_, ADD_VALUES));
  check(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  solver_ = make_internal_solver(matrix, matrix, KSPPREONLY, PCCHOLESKY);
  check(KSPSetUp(solver_));
}

void ConstrainedLines::solve(std::span<const double> residual) {
  rows_->pick(residual, right_);
  check(KSPSolve(solver_, right_, solution_));
}

}  // namespace lsfem::detail
