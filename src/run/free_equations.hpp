// The discrete equations of a steady problem as plain arrays, for solvers and eigensolvers of others.
//
// With the constraints u = P x + g, the free dofs x solve P^T r(u) = 0. Linearised at a state u0 = P x0 + g,
//
//     A x = b,    A = P^T r'(u0) P,    b = A x0 - P^T r(u0).
//
// A linear problem takes x0 = 0. Each call builds a discrete problem of its own, since that of a solution may
// have been posed again by a later solve.
#pragma once

#include "run/pipeline.hpp"

namespace lsfem::detail {

/// This rank's rows. They are ordered by block, and numbered on from those of the lower ranks.
struct FreeEquations {
  GlobalIndex first_row = 0;
  GlobalIndex size = 0;  // on all ranks
  // A, by compressed rows with ascending columns:
  std::vector<long long> row_starts = {0};
  std::vector<long long> columns = {};
  std::vector<double> values = {};
  std::vector<double> right_side = {};
  std::vector<int> block_starts = {};  // the first row of each block, and then the number of rows
  std::vector<Point> points = {};      // the node of each row; splines have none
  Fields unknowns;
};

/// `state` is the solution that the problem's strategy has found, if it `must_solve_to_pose`. Collective.
FreeEquations free_equations(const PosedProblem& problem, LocalVector state, Console& console);

/// Shows A at a result as PETSc's -mat_view asks, if it does. Some formats write the `name`. Collective.
void view_free_matrix(const Result& result, const std::string& name);

/// The result with these values at this rank's free dofs, with its estimate and measurements. Collective.
Result result_with(const PosedProblem& problem, std::span<const double> free_values, Console& console);

}  // namespace lsfem::detail
