#include "space/cell_function.hpp"

#include "expression/symbols.hpp"
#include "mesh/geometry.hpp"
#include "mesh/locate.hpp"
#include "space/evaluator.hpp"
#include "space/sampler.hpp"

namespace lsfem::detail {
namespace {

/// Calls `visit(cell, point's number in the rule, its position, its weight)` for all points of all cells.
template <class Visit>
void for_each_point(const Mesh& mesh, const RuleMaker& rules, const Visit& visit) {
  const CellMap map = map_of(mesh);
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
  const Element& basis = function.element_on(function.mesh.cells[cell].kind());
  if (function.weights.empty()) return basis.value_at(xi, function.values[cell]);
  return basis.value_at(xi, function.values[cell].cwiseProduct(function.weights[cell])) /
         basis.value_at(xi, function.weights[cell]);
}

/// `at_nodes(batch, nodes)` gives the values at a batch's Lagrange nodes.
void average_nodes(const Space& space, int block,
                   const std::function<void(const Batch&, std::span<Pack>)>& at_nodes, LocalVector& vector) {
  LocalVector sums(space.local_size());
  LocalVector weights(space.local_size());
  std::vector<Pack> values;
  for (const Batch& batch : cell_batches(space.mesh())) {
    values.assign(space.element(batch.kind(), block).size(), broadcast(1));
    space.scatter(batch, block, values.data(), weights);
    at_nodes(batch, values);
    space.scatter(batch, block, values.data(), sums);
  }
  space.add_to_owners(sums);
  space.add_to_owners(weights);
  for (int k = space.block_begin(block); k < space.block_begin(block + 1); ++k)
    vector[k] = sums[k] / weights[k];
  space.update_ghosts(vector);
}

/// Each point is moved by this share of its way to the centre.
RuleMaker moved_inward(const RuleMaker& nodes, double share) {
  return [=](CellKind kind, int facet) {
    Rule rule = nodes(kind, facet);
    const Point centre = reference_cell(kind.shape).centre();
    for (int d = 0; d < 3; ++d) {
      for (Point& point : rule.points) point[d] += share * (centre[d] - point[d]);
      if (d >= count(rule.factors)) continue;
      for (double& point : rule.factors[d].points) point += share * (centre[d] - point);
    }
    return rule;
  };
}

}  // namespace

std::vector<Vector> nodal_values(const Space& space, int block, const LocalVector& vector) {
  std::vector<Vector> cells(space.mesh().cells.size());
  std::vector<Pack> packs;
  for (const Batch& batch : cell_batches(space.mesh())) {
    packs.resize(space.element(batch.kind(), block).size());
    space.gather(batch, block, vector, packs.data());
    for (int lane = 0; lane < batch.size; ++lane)
      cells[batch.cells[lane]] =
          Vector::NullaryExpr(count(packs), [&](Eigen::Index n) { return double{packs[n][lane]}; });
  }
  return cells;
}

CellFunction cell_function(const Space& space, int block, const LocalVector& vector) {
  CellFunction function{space.mesh(), space.degree(block), nodal_values(space, block, vector)};
  if (space.is_rational()) function.weights = nodal_values(space, block, LocalVector(vector.size(), 1));
  for (int c = 0; c < count(function.weights); ++c) function.values[c].array() /= function.weights[c].array();
  return function;
}

BlockFunctions continuous_blocks(const Space& space, const LocalVector& vector) {
  BlockFunctions functions;
  for (int b = 0; b < space.blocks(); ++b) {
    if (space.families()[b] == Family::lagrange) functions.emplace(b, cell_function(space, b, vector));
  }
  return functions;
}

CellFunction cell_interpolant(const Space& space, const LocalVector& vector, const Expression& expression) {
  CellFunction function = {space.mesh(), space.degree(), std::vector<Vector>(space.mesh().cells.size())};
  if (space.is_rational()) {
    const Space scalar(space.mesh(), space.topology(), {Family::lagrange}, space.basis());
    function.weights = nodal_values(scalar, 0, LocalVector(scalar.local_size(), 1));
  }
  Evaluator evaluator(space, node_rules(space));
  Program program({expression});
  for (const Batch& batch : cell_batches(space.mesh())) {
    const Column column = evaluator.run(program, batch, {&vector})[0];
    for (int lane = 0; lane < batch.size; ++lane)
      function.values[batch.cells[lane]] =
          Vector::NullaryExpr(evaluator.rule(batch).size(),
                              [&](Eigen::Index n) { return double{column[static_cast<int>(n)][lane]}; });
  }
  return function;
}

Expression::Function local_interpolant(const Space& space, const LocalVector& vector,
                                       const Expression& expression) {
  const auto function = std::make_shared<const CellFunction>(cell_interpolant(space, vector, expression));
  return
      [function, search = std::make_shared<PointSearch>(function->mesh, 1e-6)](const Point& point) -> double {
        const std::optional<Location> at = search->find(point);
        return at ? value_in_cell(*function, at->cell, at->reference) : NAN;
      };
}

std::vector<double> values_at(const CellFunction& function, const std::vector<Point>& points) {
  return sample_anywhere(function.mesh, points, 0.25,
                         [&](const Location& at) { return value_in_cell(function, at.cell, at.reference); });
}

void approximate(const Space& space, int block, const CellFunction& function, LocalVector& vector) {
  std::vector<std::size_t> firsts(space.mesh().cells.size());
  const auto values_inside = [&](double share) {
    std::vector<Point> points;
    for_each_point(space.mesh(), moved_inward(node_rules(space, block), share),
                   [&](int cell, int node, const Point& x, double /*weight*/) {
                     if (node == 0) firsts[cell] = points.size();
                     points.push_back(x);
                   });
    return values_at(function, points);
  };
  // On a contact the function has two values, so each cell extrapolates its own from just inside. The step is
  // far above the tolerance of point location, and its square far below any error.
  constexpr double step = 1e-5;
  std::vector<double> values = values_inside(space.basis().contacts ? step : 0);
  if (space.basis().contacts) {
    std::ranges::transform(values, values_inside(2 * step), values.begin(),
                           [](double near, double far) { return 2 * near - far; });
  }
  const auto at_nodes = [&](const Batch& batch, std::span<Pack> nodes) {
    for (int n = 0; n < count(nodes); ++n)
      nodes[n] = make_pack([&](int lane) { return values[firsts[batch.cells[lane]] + n]; });
  };
  average_nodes(space, block, at_nodes, vector);
}

void approximate(const Space& space, int block, const Expression& expression, LocalVector& vector) {
  Geometry geometry(space.mesh(), node_rules(space, block));
  Program program({expression});
  const auto at_nodes = [&](const Batch& batch, std::span<Pack> nodes) {
    const Column column = geometry.run(program, batch)[0];
    for (int n = 0; n < count(nodes); ++n) nodes[n] = column[n];
  };
  average_nodes(space, block, at_nodes, vector);
}

void approximate(const Space& space, const Space& other, const LocalVector& from, LocalVector& vector) {
  for (int block = 0; block < std::min(space.blocks(), other.blocks()); ++block) {
    if (space.families()[block] != Family::lagrange || other.families()[block] != Family::lagrange) continue;
    Evaluator evaluator(other, node_rules(space, block));
    Program program({Expression::variable(symbol::jet(symbol::Role::state, block * other.jets_per_block())) *
                     Expression::variable(symbol::inverse_weight)});
    const auto at_nodes = [&](const Batch& batch, std::span<Pack> nodes) {
      const Column column = evaluator.run(program, batch, {&from})[0];
      for (int n = 0; n < count(nodes); ++n) nodes[n] = column[n];
    };
    average_nodes(space, block, at_nodes, vector);
  }
}

void match_integrals(const Space& space, const CellFunction& function, LocalVector& vector) {
  const Mesh& mesh = space.mesh();
  const RuleMaker rules =
      rules_of({Quadrature::gauss,
                std::max(space.degree(), function.degree) / 2 + 2 + mesh.dimension * mesh.geometry_degree / 2,
                highest_raise});
  std::map<CellKind, Matrix> tables;
  for (const CellKind& kind : function.mesh.kinds())
    tables[kind] = function.element_on(kind).table(0, rules(kind, whole_cell));
  std::vector<Parcel> parcels(function.mesh.cells.size());
  double lacking = 0;
  for_each_point(function.mesh, rules, [&](int cell, int q, const Point& /*x*/, double weight) {
    const CellKind kind = function.mesh.cells[cell].kind();
    if (q == 0) parcels[cell].place = place_in(function.mesh, cell, reference_cell(kind.shape).centre());
    const double amount = weight * tables[kind].row(q).dot(function.values[cell]);
    parcels[cell].size += weight;
    parcels[cell].amount += amount;
    lacking += amount;
  });
  std::vector<Parcel> sums(mesh.cells.size());
  for (const auto& [cell, parcel] : deliver(mesh, parcels))
    sums[cell] = {{}, sums[cell].size + parcel.size, sums[cell].amount + parcel.amount};
  const Expression dx = map_of(mesh).cell_measure;
  const auto own = Sampler(space, rules, {&vector})
                       .cell_integrals(cell_batches(mesh),
                                       {dx, dx * Expression::variable(symbol::jet(symbol::Role::state, 0))});
  constexpr double same_measure = 1e-11;
  for (int c = 0; c < count(sums); ++c) {
    const double shift = std::abs(sums[c].size - own[0][c]) < same_measure * own[0][c]
                             ? (sums[c].amount - own[1][c]) / own[0][c]
                             : 0;
    for (const int dof : space.cell_dofs(c)) vector[dof] += shift;
    lacking -= own[1][c] + shift * own[0][c];
  }
  lacking = mesh.communicator.sum(lacking);
  const double shift = lacking / mesh.communicator.sum(as_vector(own[0]).sum());
  for (double& value : vector) value += shift;
}

Mesh carrying(const Space& space, const LocalVector& vector) {
  Mesh mesh = space.mesh();
  for (int block = 0; block < space.blocks(); ++block) {
    if (space.families()[block] != Family::lagrange || space.basis().lowered[block]) continue;
    if (std::exchange(mesh.carried_degree, space.degree()) != space.degree())
      mesh.carried.assign(mesh.cells.size(), std::make_shared<const Matrix>());
    for (int c = 0; const Vector& values : nodal_values(space, block, vector)) {
      Matrix carried = *mesh.carried[c];
      carried.conservativeResize(values.size(), carried.cols() + 1);
      carried.rightCols(1) = values;
      mesh.carried[c++] = std::make_shared<const Matrix>(std::move(carried));
    }
  }
  return mesh;
}

void unload(const Space& space, LocalVector& vector) {
  for (int block = space.blocks() - 1, from_end = 0; block >= 0; --block) {
    if (space.families()[block] != Family::lagrange || space.basis().lowered[block]) continue;
    ++from_end;
    const auto at_nodes = [&](const Batch& batch, std::span<Pack> nodes) {
      for (int lane = 0; lane < lanes; ++lane) {
        const Matrix& carried = *space.mesh().carried[batch.cells[lane]];
        for (int n = 0; n < count(nodes); ++n) nodes[n][lane] = carried(n, carried.cols() - from_end);
      }
    };
    average_nodes(space, block, at_nodes, vector);
  }
}

std::vector<double> distances_from_carried(const Space& space, const LocalVector& vector) {
  const Mesh& mesh = space.mesh();
  const auto stride = std::ranges::count(space.families(), Family::lagrange);
  std::vector<double> squares(std::llround(mesh.communicator.max(
                                  mesh.carried.empty() ? 0 : static_cast<double>(mesh.carried[0]->cols()))) /
                              stride);
  Geometry geometry(mesh, rules_of(points_above_degree(space, 1 + mesh.geometry_degree / 2)));
  Program measure({map_of(mesh).cell_measure});
  std::map<CellKind, Tabulation> tables;
  for (const Batch& batch : cell_batches(mesh)) {
    const Rule& rule = geometry.rule(batch);
    const Column dx = geometry.run(measure, batch)[0];
    Tabulation& table = tables.try_emplace(batch.kind(), space.element(batch.kind(), 0), rule).first->second;
    std::vector<Pack> own(space.element(batch.kind(), 0).size());
    std::vector<Pack> jets(rule.weights.size() * space.jets_per_block());
    space.gather(batch, 0, vector, own.data());
    for (int k = 0; k < count(squares); ++k) {
      std::vector<Pack> gap = own;
      for (int n = 0; n < count(gap); ++n)
        gap[n] -= make_pack([&](int lane) { return (*mesh.carried[batch.cells[lane]])(n, k * stride); });
      table.interpolate(gap.data(), jets.data(), 1U);
      Pack sum{};
      for (int q = 0; q < rule.size(); ++q) sum += rule.weights[q] * dx[q] * jets[q] * jets[q];
      for (int lane = 0; lane < batch.size; ++lane) squares[k] += sum[lane];
    }
  }
  mesh.communicator.sum_each(squares);
  for (double& square : squares) square = std::sqrt(square);
  return squares;
}

double l2_distance(const CellFunction& coarse, const CellFunction& fine) {
  const Quadrature quadrature = {Quadrature::gauss, coarse.degree + 3, coarse.mesh.most_raise};
  std::map<CellKind, Rule> rules;
  for (const CellKind& kind : coarse.mesh.kinds()) rules[kind] = rules_of(quadrature)(kind, whole_cell);
  const bool has_same_cells = coarse.mesh.nodes == fine.mesh.nodes;  // as in a study of degrees
  double sum = 0;
  std::vector<Point> points;
  std::vector<std::pair<double, double>> values_and_weights;
  for_each_point(coarse.mesh, rules_of(quadrature), [&](int cell, int q, const Point& x, double weight) {
    const Point& xi = rules[coarse.mesh.cells[cell].kind()].points[q];
    const double value = value_in_cell(coarse, cell, xi);
    if (has_same_cells) {
      sum += weight * std::pow(value - value_in_cell(fine, cell, xi), 2);
    } else {
      points.push_back(x);
      values_and_weights.emplace_back(value, weight);
    }
  });
  const std::vector<double> others = values_at(fine, points);
  for (int k = 0; k < count(others); ++k) {
    const auto [value, weight] = values_and_weights[k];
    if (!std::isnan(others[k])) sum += weight * (value - others[k]) * (value - others[k]);
  }
  return std::sqrt(coarse.mesh.communicator.sum(sum));
}

}  // namespace lsfem::detail
