#include "run/free_equations.hpp"

#include "base/petsc_options.hpp"
#include "operator/cell_matrices.hpp"

namespace lsfem::detail {
namespace {

Result posed_anew(const PosedProblem& problem, Console& console) {
  Strategy& strategy = *problem.strategy;
  Result result(
      std::make_shared<DiscreteProblem>(*problem.domain, strategy.first_blocks(), problem.settings, console),
      problem.fields);
  use_cut_rules(problem, strategy.data(), *result.problem);
  strategy.pose(result);
  return result;
}

DofSubset free_dofs_of(const DiscreteSystem& system) {
  return DofSubset::free(system.space(), system.constraints(),
                         std::vector(system.space().local_size(), true));
}

Owned<Mat> free_matrix_at(const LocalVector& state, DiscreteSystem& system, const DofSubset& free) {
  Jacobian jacobian(system);
  jacobian.linearise(state, Linearisation::exact);
  Owned<Mat> matrix = make_matrix(free, internal_prefix);
  check(MatSetOption(matrix, MAT_IGNORE_ZERO_ENTRIES, PETSC_TRUE));
  assemble(jacobian, free, matrix);
  return matrix;
}

/// For each local dof. One on a periodic interface gets either of its places. Collective.
std::vector<Point> dof_points(const Space& space) {
  std::vector<Point> points(space.local_size(), {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL});
  Geometry geometry(space.mesh(), {});
  for (Batch batch : cell_batches(space.mesh())) {
    for (int block = 0; block < space.blocks(); ++block) {
      for (int k = space.cell_offset(batch.kind(), block);
           const Element::Node& node : space.element(batch.kind(), block).nodes()) {
        batch.point = node.point;
        for (int lane = 0; lane < batch.size; ++lane)
          points[space.cell_dofs(batch.cells[lane])[k]] = geometry.position(batch, 0, lane);
        ++k;
      }
    }
  }
  for (int d = 0; d < 3; ++d) {  // an owner may have no cell of a dof's degree
    LocalVector coordinates(points.size());
    std::ranges::transform(points, coordinates.begin(), [d](const Point& point) { return point[d]; });
    space.add_to_owners(coordinates, MPI_MAX);
    for (int k = 0; k < count(points); ++k)
      points[k][d] = points[k][d] > -HUGE_VAL ? points[k][d] : coordinates[k];
  }
  return points;
}

void copy_rows(Mat matrix, FreeEquations& equations) {
  PetscInt first = 0;
  PetscInt end = 0;
  check(MatGetOwnershipRange(matrix, &first, &end));
  equations.first_row = first;
  for (PetscInt row = first; row < end; ++row) {
    PetscInt size = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    check(MatGetRow(matrix, row, &size, &columns, &values));
    equations.columns.insert(equations.columns.end(), columns, columns + size);
    equations.values.insert(equations.values.end(), values, values + size);
    equations.row_starts.push_back(equations.row_starts.back() + size);
    check(MatRestoreRow(matrix, row, &size, &columns, &values));
  }
}

std::vector<double> right_side_at(const LocalVector& state, DiscreteSystem& system, const DofSubset& free,
                                  Mat matrix) {
  std::vector<double> residual(system.space().owned_size());
  system.residual(state, residual);
  const Owned<Vec> start = free.make_vector();
  const Owned<Vec> product = free.make_vector();
  free.pick(state, start);
  check(MatMult(matrix, start, product));
  const Entries<const double> entries(product);
  std::vector<double> right_side(entries.begin(), entries.end());
  for (int row = 0; row < count(right_side); ++row) right_side[row] -= residual[free.owned()[row]];
  return right_side;
}

}  // namespace

FreeEquations free_equations(const PosedProblem& problem, LocalVector state, Console& console) {
  const Result result = posed_anew(problem, console);
  DiscreteProblem& discrete = *result.problem;
  const Space& space = discrete.space();
  if (!discrete.is_nonlinear()) state.assign(space.local_size(), 0);
  discrete.impose(state);
  const DofSubset free = free_dofs_of(discrete.system());
  const Owned<Mat> matrix = free_matrix_at(state, discrete.system(), free);

  FreeEquations equations = {.size = free.global_size(),
                             .right_side = right_side_at(state, discrete.system(), free, matrix),
                             .unknowns = result.unknowns};
  copy_rows(matrix, equations);
  const std::vector<int>& dofs = free.owned();
  for (int block = 0; block <= space.blocks(); ++block)
    equations.block_starts.push_back(
        static_cast<int>(std::ranges::lower_bound(dofs, space.block_begin(block)) - dofs.begin()));
  if (space.basis().is_spline) return equations;
  const std::vector<Point> points = dof_points(space);
  for (const int dof : dofs) equations.points.push_back(points[dof]);
  return equations;
}

void view_free_matrix(const Result& result, const std::string& name) {
  if (!has_petsc_option("mat_view")) return;
  DiscreteSystem& system = result.problem->system();
  const Owned<Mat> matrix = free_matrix_at(result.state(), system, free_dofs_of(system));
  check(PetscObjectSetName(matrix.object(), name.c_str()));
  check(MatSetOptionsPrefix(matrix, nullptr));
  check(MatViewFromOptions(matrix, nullptr, "-mat_view"));
}

Result result_with(const PosedProblem& problem, std::span<const double> free_values, Console& console) {
  Result result = posed_anew(problem, console);
  DiscreteProblem& discrete = *result.problem;
  const DofSubset free = free_dofs_of(discrete.system());
  std::ranges::fill(result.values, 0);
  for (int row = 0; row < count(free_values); ++row) result.values[free.owned()[row]] = free_values[row];
  discrete.space().update_ghosts(result.values);
  discrete.impose(result.values);
  problem.strategy->accept(result);
  measure_result(problem, problem.strategy->data(), result, false);
  return result;
}

}  // namespace lsfem::detail
