#include "space/cell_function.hpp"

#include "expression/symbols.hpp"
#include "mesh/geometry.hpp"
#include "mesh/locate.hpp"

namespace lsfem {
namespace {

/// Calls `visit(cell, point's number in the rule, its position, its weight)` for all points of all cells.
template <class Visit>
void for_each_point(const Mesh& mesh, const RuleMaker& rules, const Visit& visit) {
  const CellMap map(mesh.dimension);
  Program program({map.x[0], map.x[1], map.x[2], map.cell_measure});
  Geometry geometry(mesh, rules);
  for (const Batch& batch : cell_batches(mesh)) {
    const auto columns = geometry.run(program, batch);
    const Rule& rule = geometry.rule(batch);
    for (int lane = 0; lane < batch.size; ++lane) {
      for (int q = 0; q < rule.size(); ++q) {
        visit(batch.cells[lane], q, Point{columns[0][q][lane], columns[1][q][lane], columns[2][q][lane]},
              rule.weights[q] * columns[3][q][lane]);
      }
    }
  }
}

double value_in_cell(const CellFunction& function, int cell, const Point& xi) {
  return element(function.mesh.cells[cell].shape, Family::lagrange, function.degree)
      .value_at(xi, function.values[cell]);
}

}  // namespace

CellFunction cell_function(const Space& space, int block, const LocalVector& vector) {
  CellFunction function{space.mesh(), space.degree(), {}};
  for (int c = 0; c < count(space.mesh().cells); ++c) {
    const Shape shape = space.mesh().cells[c].shape;
    Vector& values = function.values.emplace_back(space.element(shape, block).size());
    for (int n = 0; n < values.size(); ++n)
      values[n] = vector[space.unknowns(c)[space.cell_offset(shape, block) + n]];
  }
  return function;
}

std::vector<double> values_at(const CellFunction& function, const std::vector<Point>& points) {
  return sample_anywhere(function.mesh, points, 0.25,
                         [&](const Location& at) { return value_in_cell(function, at.cell, at.reference); });
}

void interpolate(const Space& space, int block, const CellFunction& function, LocalVector& vector) {
  std::vector<Point> points;
  std::vector<int> unknowns;
  std::vector<bool> is_listed(space.owned_size());
  for_each_point(space.mesh(), node_rules(space.degree()),
                 [&](int cell, int node, const Point& x, double /*weight*/) {
                   const int unknown =
                       space.unknowns(cell)[space.cell_offset(space.mesh().cells[cell].shape, block) + node];
                   if (unknown >= space.owned_size() || is_listed[unknown]) return;
                   is_listed[unknown] = true;
                   points.push_back(x);
                   unknowns.push_back(unknown);
                 });
  const std::vector<double> values = values_at(function, points);
  for (int k = 0; k < count(values); ++k) vector[unknowns[k]] = values[k];
  space.update_copies(vector);
}

double l2_distance(const CellFunction& coarse, const CellFunction& fine) {
  const Quadrature quadrature = {Quadrature::gauss, coarse.degree + 3};
  std::map<Shape, Rule> rules;
  for (const Shape shape : coarse.mesh.shapes) rules[shape] = make_rule(shape, whole_cell, quadrature);
  std::vector<Point> points;
  std::vector<std::pair<double, double>> values_and_weights;
  for_each_point(coarse.mesh, rules_of(quadrature), [&](int cell, int q, const Point& x, double weight) {
    points.push_back(x);
    values_and_weights.emplace_back(
        value_in_cell(coarse, cell, rules[coarse.mesh.cells[cell].shape].points[q]), weight);
  });
  const std::vector<double> others = values_at(fine, points);
  double sum = 0;
  for (int k = 0; k < count(others); ++k) {
    const auto [value, weight] = values_and_weights[k];
    if (!std::isnan(others[k])) sum += weight * (value - others[k]) * (value - others[k]);
  }
  return std::sqrt(coarse.mesh.communicator.sum(sum));
}

}  // namespace lsfem
