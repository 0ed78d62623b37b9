#include "study/rough_axes.hpp"

#include "basis/kronecker_map.hpp"
#include "basis/pieces.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {
namespace {

/// For each axis, takes nodal values to their last modes.
std::vector<KroneckerMap> last_modes(const Element& tensor) {
  const int degree = tensor.degree();
  const int lower = std::max(1, degree - 2);
  const auto interpolation = [](int from, int to) {
    return element(Shape::interval, Family::lagrange, from).table(0, node_rule(Shape::interval, to));
  };
  std::vector<KroneckerMap> maps;
  for (int axis = 0; axis < tensor.dimension(); ++axis) {
    std::vector<Matrix> factors(tensor.dimension(), Matrix::Identity(degree + 1, degree + 1));
    factors[axis] -= interpolation(lower, degree) * interpolation(degree, lower);
    maps.emplace_back(factors);
  }
  return maps;
}

/// Their squared sizes, with a row for each local cell and a column for each axis.
Matrix squared_last_modes(const Space& space, int block, const LocalVector& values) {
  const Mesh& mesh = space.mesh();
  const CellMap map = map_of(mesh);
  VectorExpression slopes;
  for (int d = 0; d < mesh.dimension; ++d)
    slopes[d] = Expression::variable(symbol::jet(symbol::Role::test, 1 + d));
  Program density({square(map.gradient(slopes)) * map.cell_measure});
  Evaluator evaluator(space, rules_of(points_above_degree(space, 1)));
  std::map<CellKind, std::pair<std::vector<KroneckerMap>, Tabulation>> tables;
  Matrix squares = Matrix::Zero(count(mesh.cells), mesh.dimension);
  for (const Batch& batch : cell_batches(mesh)) {
    if (!is_tensor(batch.shape)) continue;
    const Element& element = space.element(batch.kind(), block);
    const Rule& rule = evaluator.rule(batch);
    if (!tables.contains(batch.kind()))
      tables.try_emplace(batch.kind(), last_modes(element), Tabulation(element, rule));
    auto& [maps, table] = tables.at(batch.kind());
    std::vector<Pack> nodal(element.size());
    std::vector<Pack> modes(element.size());
    std::vector<Pack> jets(rule.weights.size() * space.jets_per_block());
    space.gather(batch, block, values, nodal.data());
    for (int d = 1; d <= mesh.dimension; ++d) evaluator.bind_test(d, {&jets[d * rule.weights.size()], false});
    for (int axis = 0; axis < mesh.dimension; ++axis) {
      maps[axis].apply(nodal.data(), modes.data());
      table.interpolate(modes.data(), jets.data(), ~1U);
      const Pack sum = weighted_sum(evaluator.run(density, batch, {})[0], rule.weights);
      for (int lane = 0; lane < batch.size; ++lane) squares(batch.cells[lane], axis) = sum[lane];
    }
  }
  return squares;
}

}  // namespace

std::vector<unsigned> rough_axes(const Result& result) {
  const Space& space = result.problem->space();
  const Mesh& mesh = space.mesh();
  Matrix sums = Matrix::Zero(count(mesh.cells), mesh.dimension);
  const auto add = [&](const LocalVector& values) {
    for (int block = 0; block < space.blocks(); ++block) {
      if (space.families()[block] != Family::lagrange || space.basis().lowered[block]) continue;
      const Matrix squares = squared_last_modes(space, block, values);
      if (const double total = mesh.communicator.sum(squares.sum()); total > 0) sums += squares / total;
    }
  };
  add(result.state());
  for (const GoalInterval& goal : result.goals) {
    if (result.goal_squares && mesh.communicator.any(!goal.adjoint.empty())) add(goal.adjoint);
  }
  std::vector<unsigned> axes(mesh.cells.size());
  for (int c = 0; c < count(axes); ++c) {
    for (int axis = 0; axis < mesh.dimension; ++axis)
      axes[c] |= sums(c, axis) >= policy::rough_axis * sums.row(c).maxCoeff() ? 1U << axis : 0;
    if (!is_tensor(mesh.cells[c].shape)) axes[c] = all_axes;
  }
  return axes;
}

}  // namespace lsfem::detail
