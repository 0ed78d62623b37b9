#include "study/mode_decay.hpp"

#include "basis/kronecker_map.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {
namespace {

/// The squared sizes of the modes above the degrees p - 1 and p - 3, and then above p - 2 along each axis.
using ModeTails = std::array<double, 5>;
enum { last_mode, last_three_modes, first_axis };

/// Takes nodal values to those of their interpolant of a lower degree. That of degree 0 is zero, which has
/// the same gradient.
Matrix lower_interpolation(Shape shape, int degree, int lower) {
  const Element& own = element(shape, Family::lagrange, degree);
  if (lower < 1) return Matrix::Zero(own.size(), own.size());
  return element(shape, Family::lagrange, lower).table(0, node_rule(shape, degree)) *
         own.table(0, node_rule(shape, lower));
}

/// In the order of `ModeTails`.
std::vector<KroneckerMap> truncations(const Element& element) {
  const int degree = element.degree();
  const bool has_axes = is_tensor(element.shape());
  const Shape factor = has_axes ? Shape::interval : element.shape();
  std::vector<KroneckerMap> maps;
  for (const int lower : {degree - 1, degree - 3})
    maps.emplace_back(
        std::vector(has_axes ? element.dimension() : 1, lower_interpolation(factor, degree, lower)));
  for (int axis = 0; axis < element.dimension() && has_axes; ++axis) {
    std::vector<Matrix> factors(element.dimension(), Matrix::Identity(degree + 1, degree + 1));
    factors[axis] = lower_interpolation(factor, degree, std::max(1, degree - 2));
    maps.emplace_back(factors);
  }
  return maps;
}

std::vector<ModeTails> mode_tails(const Space& space, int block, const LocalVector& values) {
  const Mesh& mesh = space.mesh();
  const CellMap map = map_of(mesh);
  VectorExpression slopes;
  for (int d = 0; d < mesh.dimension; ++d)
    slopes[d] = Expression::variable(symbol::jet(symbol::Role::test, 1 + d));
  Program density({square(map.gradient(slopes)) * map.cell_measure});
  Evaluator evaluator(space, rules_of(points_above_degree(space, 1)));
  std::map<CellKind, std::pair<std::vector<KroneckerMap>, Tabulation>> tables;
  std::vector<ModeTails> tails(mesh.cells.size());
  for (const Batch& batch : cell_batches(mesh)) {
    const Element& element = space.element(batch.kind(), block);
    const Rule& rule = evaluator.rule(batch);
    if (!tables.contains(batch.kind()))
      tables.try_emplace(batch.kind(), truncations(element), Tabulation(element, rule));
    auto& [maps, table] = tables.at(batch.kind());
    std::vector<Pack> nodal(element.size());
    std::vector<Pack> tail(element.size());
    std::vector<Pack> jets(rule.weights.size() * space.jets_per_block());
    space.gather(batch, block, values, nodal.data());
    for (int d = 1; d <= mesh.dimension; ++d) evaluator.bind_test(d, {&jets[d * rule.weights.size()], false});
    for (int k = 0; k < count(maps); ++k) {
      maps[k].apply(nodal.data(), tail.data());
      for (int n = 0; n < count(tail); ++n) tail[n] -= nodal[n];
      table.interpolate(tail.data(), jets.data(), ~1U);
      const Pack sum = weighted_sum(evaluator.run(density, batch, {})[0], rule.weights);
      for (int lane = 0; lane < batch.size; ++lane) tails[batch.cells[lane]][k] = sum[lane];
    }
  }
  return tails;
}

}  // namespace

std::vector<ModeDecay> mode_decay(const Result& result) {
  const Space& space = result.problem->space();
  std::vector<ModeTails> sums(space.mesh().cells.size());
  const auto add = [&](const LocalVector& values) {
    for (int block = 0; block < space.blocks(); ++block) {
      if (space.families()[block] != Family::lagrange || space.basis().lowered[block]) continue;
      const std::vector<ModeTails> tails = mode_tails(space, block, values);
      std::array<double, 2> totals{};
      for (const ModeTails& own : tails)
        totals = {totals[0] + own[last_mode], totals[1] + own[last_three_modes]};
      space.communicator().sum_each(totals);
      const double scale = totals[0] + policy::rounding * policy::rounding * totals[1];
      for (int c = 0; c < count(tails) && scale > 0; ++c) {
        for (int k = 0; k < count(sums[c]); ++k) sums[c][k] += tails[c][k] / scale;
      }
    }
  };
  add(result.state());
  for (const GoalInterval& goal : result.goals) {
    if (result.goal_squares && space.communicator().any(!goal.adjoint.empty())) add(goal.adjoint);
  }
  std::vector<ModeDecay> decay(sums.size());
  for (int c = 0; c < count(decay); ++c) {
    const int degrees = std::min(2, space.degree_on(space.mesh().cells[c].kind()) - 1);
    if (degrees > 0 && sums[c][last_three_modes] > 0)
      decay[c].ratio = std::pow(sums[c][last_mode] / sums[c][last_three_modes], 0.5 / degrees);
    std::copy_n(&sums[c][first_axis], 3, decay[c].along_axes.begin());
  }
  return decay;
}

}  // namespace lsfem::detail
