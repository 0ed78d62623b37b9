#include "mesh/geometry.hpp"

#include <algorithm>
#include <limits>
#include <numbers>

#include "base/error.hpp"
#include "base/text.hpp"
#include "basis/tabulation.hpp"
#include "expression/cell_data.hpp"
#include "expression/symbols.hpp"

namespace lsfem::detail {
namespace {

/// The node at the far end of a reference axis.
int axis_node(const Element& map, int axis) {
  return map.entity_nodes(reference_cell(map.shape()).axis_vertex(axis))[0];
}

/// Whether every node has x_n = x_0 + J xi_n, with the edges from x_0 as the columns of J.
bool is_affine(const Element& map, std::span<const Point> nodes) {
  // No more than the rounding of the coordinates, so that taking a cell as affine loses no accuracy.
  constexpr double rounding = 4 * std::numeric_limits<double>::epsilon();
  for (int i = 0; i < 3; ++i) {
    Point edges{};
    for (int j = 0; j < map.dimension(); ++j) edges[j] = nodes[axis_node(map, j)][i] - nodes[0][i];
    const double tolerance =
        rounding * (std::abs(nodes[0][i]) + std::abs(edges[0]) + std::abs(edges[1]) + std::abs(edges[2]));
    for (int n = 0; n < map.size(); ++n) {
      const Point& xi = map.nodes()[n].point;
      const double offset = xi[0] * edges[0] + xi[1] * edges[1] + xi[2] * edges[2];
      if (!(std::abs(nodes[n][i] - nodes[0][i] - offset) <= tolerance)) return false;
    }
  }
  return true;
}

}  // namespace

RuleMaker rules_of(Quadrature quadrature) {
  return [quadrature](CellKind kind, int facet) {
    return make_rule(kind.shape, facet, quadrature.raised(kind.raise));
  };
}

RuleMaker node_rules(int degree, int most_raise) {
  return [=](CellKind kind, int facet) {
    return node_rule(kind.shape, degree + std::min(kind.raise, most_raise), facet);
  };
}

struct Geometry::Tables {
  Tables(const Element& map, Rule points) : map(map), rule(std::move(points)), tabulation(map, rule) {}

  const Element& map;
  Rule rule;
  Tabulation tabulation;
  std::any cut_workspace;
  std::optional<Tabulation> at_nodes;
  std::map<const Element*, Tabulation> of_cell_data;
};

Geometry::Geometry(const Mesh& mesh, RuleMaker rules, bool with_weights)
    : mesh_(mesh),
      rules_(std::move(rules)),
      with_weights_(with_weights),
      variables_(symbol::total),
      uniform_values_(symbol::total) {
  for (int s = 0; s < symbol::total; ++s) variables_[s] = {&uniform_values_[s], true};
  uniform_values_[symbol::inverse_weight] = uniform_values_[symbol::circumference] = broadcast(1);
}

Geometry::Geometry(Geometry&&) noexcept = default;
Geometry::~Geometry() = default;

Geometry::Tables& Geometry::tables(const Batch& batch) {
  if (latest_.second != nullptr && latest_.first == batch.rule_key()) return *latest_.second;
  std::unique_ptr<Tables>& entry = tables_[batch.rule_key()];
  if (!entry) {
    entry = std::make_unique<Tables>(
        element(batch.shape, Family::lagrange, mesh_.geometry_degree),
        batch.point        ? point_rule(batch.shape, *batch.point)
        : batch.points > 0 ? make_rule(batch.shape, batch.facet, {Quadrature::gauss, batch.points})
                           : rules_(batch.kind(), batch.facet));
  }
  latest_ = {batch.rule_key(), entry.get()};
  return *entry;
}

const Rule& Geometry::rule(const Batch& batch) { return tables(batch).rule; }

// Nodes are taken relative to the first, so that J loses no digits far from the origin. A rational cell has
// x = X / W, for the interpolants X of weight times node and W of the weights, and J = (X' - x W') / W.
void Geometry::load_map(const Batch& batch, bool with_position, bool with_jacobian) {
  Tables& table = tables(batch);
  const Element& map = table.map;
  const int dimension = mesh_.dimension;
  const int points = table.rule.size();
  const int stride = (dimension + 1) * points;
  node_offsets_.resize(map.size());
  map_jets_.resize(static_cast<std::size_t>(mesh_.space_dimension()) * stride);
  const auto weight = [&](int node) {
    return make_pack([&](int lane) { return mesh_.node_weight(batch.cells[lane], node); });
  };
  if (mesh_.is_rational) {
    weight_jets_.resize(stride);
    for (int n = 0; n < map.size(); ++n) node_offsets_[n] = weight(n);
    table.tabulation.interpolate(node_offsets_.data(), weight_jets_.data(), ~0U);
    for (int q = 0; q < points; ++q) weight_jets_[q] = 1 / weight_jets_[q];
    for (int k = 0; k <= dimension && with_weights_; ++k)
      variables_[symbol::inverse_weight + k] = {&weight_jets_[k * points], false};
  }
  std::array<const Point*, lanes> nodes{};
  for (int lane = 0; lane < lanes; ++lane) nodes[lane] = mesh_.cell_nodes(batch.cells[lane]).data();
  for (int i = 0; i < mesh_.space_dimension(); ++i) {
    const auto coordinate = [&](int node) {
      return make_pack([&](int lane) { return nodes[lane][node][i]; });
    };
    const Pack origin = coordinate(0);
    Pack* jets = &map_jets_[static_cast<std::size_t>(i) * stride];
    variables_[symbol::coordinate(i)] = {jets, false};
    for (int j = 0; j < dimension; ++j)
      variables_[symbol::jacobian(i, j)] = {jets + (1 + j) * points, batch.affine};
    if (batch.affine) {
      std::array<Pack, 3> edges{};
      for (int j = 0; j < dimension; ++j)
        jets[(1 + j) * points] = edges[j] = coordinate(axis_node(map, j)) - origin;
      for (int q = 0; q < points && with_position; ++q) {
        const Point& xi = table.rule.points[q];
        jets[q] = origin + (xi[0] * edges[0] + xi[1] * edges[1] + xi[2] * edges[2]);
      }
      continue;
    }
    for (int n = 0; n < map.size(); ++n)
      node_offsets_[n] = mesh_.is_rational ? weight(n) * (coordinate(n) - origin) : coordinate(n) - origin;
    table.tabulation.interpolate(node_offsets_.data(), jets,
                                 (with_position || mesh_.is_rational ? 1U : 0U) | (with_jacobian ? ~1U : 0U));
    for (int q = 0; q < points && mesh_.is_rational; ++q) {
      jets[q] *= weight_jets_[q];
      for (int k = q + points; k < stride && with_jacobian; k += points)
        jets[k] = (jets[k] - jets[q] * weight_jets_[k]) * weight_jets_[q];
    }
    for (int q = 0; q < points && with_position; ++q) jets[q] += origin;
  }
}

// The first derivatives at the nodes are differentiated again. A rational cell has x_jk = (X_jk - x_j W_k -
// x_k W_j - x W_jk) / W.
void Geometry::load_second_derivatives(const Batch& batch) {
  Tables& table = tables(batch);
  if (!table.at_nodes) table.at_nodes.emplace(table.map, node_rule(batch.shape, mesh_.geometry_degree));
  const int points = table.rule.size();
  const int nodes = table.map.size();
  std::vector<Pack> slopes(3 * node_offsets_.size());
  std::vector<Pack> jets(3 * table.rule.weights.size());
  second_derivatives_.assign(4 * jets.size(), Pack{});  // the weight's come last
  for (int i = mesh_.is_rational ? 3 : 2; i >= 0 && !batch.affine; --i) {
    if (i < 3 && i >= mesh_.space_dimension()) continue;
    const auto node = [&](int n, int lane) { return mesh_.cell_nodes(batch.cells[lane])[n][i % 3]; };
    for (int n = 0; n < nodes; ++n)
      node_offsets_[n] = make_pack([&](int lane) {
        return mesh_.node_weight(batch.cells[lane], n) * (i == 3 ? 1 : node(n, lane) - node(0, lane));
      });
    table.at_nodes->interpolate(node_offsets_.data(), slopes.data(), ~1U);
    const Pack origin = make_pack([&](int lane) { return node(0, lane); });
    for (int j = 0; j < mesh_.dimension; ++j) {
      table.tabulation.interpolate(&slopes[(1 + j) * nodes], jets.data(), ~1U);
      for (int n = j * points; n < mesh_.dimension * points; ++n) {
        const int k = n / points;
        const int q = n % points;
        Pack& value = second_derivatives_[3 * i * points + j * points + n] = jets[points + n];
        if (!mesh_.is_rational || i == 3) continue;
        value -= variables_[symbol::jacobian(i, j)][q] * weight_jets_[points + n] +
                 variables_[symbol::jacobian(i, k)][q] * weight_jets_[(1 + j) * points + q] +
                 (variables_[symbol::coordinate(i)][q] - origin) * second_derivatives_[(9 + j) * points + n];
        value *= weight_jets_[q];
      }
    }
  }
  for (int k = 0; k < 9; ++k)
    variables_[symbol::second_derivative(0, 0, k)] = {&second_derivatives_[k * points], batch.affine};
}

void Geometry::load_cell_data(Program& program, const Batch& batch) {
  Tables& table = tables(batch);
  const std::size_t size = table.rule.size();
  std::size_t columns = 0;
  for (const auto& data : program.cell_data()) columns += data->components;
  data_values_.resize(columns * size);
  data_columns_.clear();
  BatchPoints points = {mesh_, batch, table.rule, variables_, table.of_cell_data};
  for (int k = 0; k < count(program.cell_data()); ++k) {
    const CellData& data = *program.cell_data()[k];
    for (int lane = 0; lane < lanes; ++lane)
      points.is_needed[lane] = program.needs_cell_data(k, mesh_.cells[batch.cells[lane]].region_label);
    const std::span values =
        std::span(data_values_).subspan(data_columns_.size() * size, data.components * size);
    const bool is_known = data.evaluate(points, values);
    for (int c = 0; c < data.components; ++c)
      data_columns_.push_back({is_known ? &values[c * size] : nullptr, false});
  }
}

std::span<const Column> Geometry::run(Program& program, const Batch& batch) {
  const auto reads = [&](int first, int last) {
    const auto next = std::lower_bound(program.inputs().begin(), program.inputs().end(), first);
    return next != program.inputs().end() && *next <= last;
  };
  const bool is_turned = mesh_.radial && reads(symbol::circumference, symbol::circumference);
  const bool is_bent = reads(symbol::second_derivative(0, 0, 0), symbol::second_derivative(2, 1, 1));
  const bool with_position = is_turned || is_bent || reads(symbol::coordinate(0), symbol::coordinate(2));
  const bool has_data = !program.cell_data().empty() && !batch.cut_rules;
  const bool with_jacobian = is_bent || has_data || reads(symbol::jacobian(0, 0), symbol::jacobian(2, 2));
  if (with_position || with_jacobian || with_weights_) load_map(batch, with_position, with_jacobian);
  if (is_bent) load_second_derivatives(batch);
  const bool reads_cells = batch.cut_rules || reads(symbol::region, symbol::mean_determinant);
  for (int lane = 0; lane < lanes && reads_cells; ++lane) {
    const Cell& cell = mesh_.cells[batch.cells[lane]];
    uniform_values_[symbol::region][lane] = cell.region_label;
    uniform_values_[symbol::mean_determinant][lane] = cell.mean_determinant;
    if (mesh_.radial)
      uniform_values_[symbol::mean_determinant][lane] *=
          2 * std::numbers::pi * cell_centre(mesh_, batch.cells[lane])[*mesh_.radial];
  }
  uniform_values_[symbol::raise] = broadcast(batch.raise);
  if (is_turned) {
    const Column radius = variables_[symbol::coordinate(mesh_.radial.value_or(0))];
    circumferences_.resize(rule(batch).size());
    for (int q = 0; q < count(circumferences_); ++q)
      circumferences_[q] = radius[q] > 0 ? 2 * std::numbers::pi * radius[q] : Pack{};
    variables_[symbol::circumference] = {circumferences_.data(), false};
  }
  for (int d = 0; d < 3 && batch.facet != whole_cell; ++d) {
    uniform_values_[symbol::reference_normal(d)] =
        broadcast(reference_cell(batch.shape).facets[batch.facet].normal[d]);
  }
  Tables& table = tables(batch);
  if (has_data) load_cell_data(program, batch);
  if (!batch.cut_rules) return extremes_ = program.run(variables_, table.rule.size(), data_columns_);
  const double root = 1.0 / (mesh_.dimension - (batch.facet == whole_cell ? 0 : 1));
  const auto points = static_cast<int>(std::lround(std::pow(table.rule.size(), root)));
  const CellRules::Outputs outputs =
      batch.cut_rules->run(program, variables_, batch, points, table.cut_workspace);
  extremes_ = outputs.extremes;
  return outputs.projected;
}

Point Geometry::position(const Batch& batch, int point, int lane) {
  load_map(batch, true, false);
  Point x{};
  for (int d = 0; d < mesh_.space_dimension(); ++d) x[d] = variables_[symbol::coordinate(d)][point][lane];
  return x;
}

Point side_centre(const Mesh& mesh, Side side) {
  return Geometry(mesh, rules_of({Quadrature::gauss, 1})).position(make_batches(mesh, {side})[0], 0, 0);
}

void examine_cells(Mesh& mesh) {
  for (int c = 0; c < count(mesh.cells); ++c) {
    Cell& cell = mesh.cells[c];
    cell.affine = !mesh.is_rational &&
                  is_affine(element(cell.shape, Family::lagrange, mesh.geometry_degree), mesh.cell_nodes(c));
  }
  const CellMap map = map_of(mesh);
  Expression edge_product = 1;
  for (int j = 0; j < mesh.dimension; ++j) {
    edge_product = edge_product * norm(map.tangents[j]);
  }
  Program program({map.determinant, edge_product});
  // Of det J over its mean: large against rounding, since det J may vanish on a collapsed side.
  constexpr double fold_tolerance = 1e-8;
  // Of det J over the product of the edges' lengths: below this, little of it is more than rounding.
  constexpr double flatness = 1e-13;
  // Exact for det J, and with the corners, where a cell first folds.
  Geometry geometry(mesh, rules_of({Quadrature::lobatto,
                                    mesh.dimension * mesh.geometry_degree / 2 + (mesh.is_rational ? 3 : 2)}));
  mesh.communicator.agree([&] {
    for (const Batch& batch : cell_batches(mesh)) {
      const auto columns = geometry.run(program, batch);
      const std::vector<double>& weights = geometry.rule(batch).weights;
      for (int lane = 0; lane < batch.size; ++lane) {
        double mean = 0;
        double scale = 0;
        double total_weight = 0;
        const int points = batch.affine ? 1 : count(weights);
        for (int q = 0; q < points; ++q) {
          mean += weights[q] * columns[0][q][lane];
          scale += weights[q] * columns[1][q][lane];
          total_weight += weights[q];
        }
        bool tangled = false;
        for (int q = 0; q < points; ++q)
          tangled |= columns[0][q][lane] / mean * total_weight < -fold_tolerance;
        Cell& cell = mesh.cells[batch.cells[lane]];
        cell.mirrored = mean < 0;
        cell.mean_determinant = std::abs(mean) / total_weight;
        const bool flat = !(std::abs(mean) > flatness * scale) || !std::isnormal(cell.mean_determinant);
        if (!tangled && !flat) continue;
        throw input_error(
            "the cell at {} is {}",
            format_point(cell_centre(mesh, batch.cells[lane]), mesh.space_dimension()),
            tangled ? "tangled: it folds over itself" : "flat, or too small or large to compute with");
      }
    }
  });
}

MapAt BatchPoints::map(int point, int lane) const {
  MapAt at;
  for (int i = 0; i < mesh.space_dimension(); ++i) {
    at.place[i] = variables[symbol::coordinate(i)][point][lane];
    for (int j = 0; j < mesh.dimension; ++j)
      at.jacobian(i, j) = variables[symbol::jacobian(i, j)][point][lane];
  }
  return at;
}

MapAt map_at(const Mesh& mesh, int cell, const Point& reference, const Point& origin) {
  const Element& map = element(mesh.cells[cell].shape, Family::lagrange, mesh.geometry_degree);
  const std::span nodes = mesh.cell_nodes(cell);
  const auto offset = [&](int n) {
    return Eigen::Vector3d(nodes[n][0] - nodes[0][0], nodes[n][1] - nodes[0][1], nodes[n][2] - nodes[0][2]);
  };
  MapAt at;
  Eigen::Vector3d moved;
  if (mesh.cells[cell].affine) {
    for (int j = 0; j < mesh.dimension; ++j) at.jacobian.col(j) = offset(axis_node(map, j));
    moved = at.jacobian * Eigen::Vector3d(reference.data());
  } else {
    const Matrix basis = map.jets_at(reference);
    Eigen::Matrix4d jets = Eigen::Matrix4d::Zero();  // of weight times offset, and of the weight
    for (int n = 0; n < map.size(); ++n) {
      const Eigen::Vector4d node = (Eigen::Vector4d() << offset(n), 1).finished() * mesh.node_weight(cell, n);
      for (int jet = 0; jet <= mesh.dimension; ++jet) jets.col(jet) += basis(n, jet) * node;
    }
    moved = jets.col(0).head<3>() / jets(3, 0);
    at.jacobian = (jets.topRightCorner<3, 3>() - moved * jets.row(3).tail<3>()) / jets(3, 0);
  }
  for (int d = 0; d < 3; ++d) at.place[d] = (nodes[0][d] - origin[d]) + moved[d];
  return at;
}

Point place_in(const Mesh& mesh, int cell, const Point& reference) {
  const Matrix basis =
      element(mesh.cells[cell].shape, Family::lagrange, mesh.geometry_degree).jets_at(reference);
  Point place{};
  for (int n = 0; n < basis.rows(); ++n) {
    for (int d = 0; d < 3; ++d) place[d] += basis(n, 0) * mesh.cell_nodes(cell)[n][d];
  }
  return place;
}

Point cell_centre(const Mesh& mesh, int cell) {
  const int nodes = element(mesh.cells[cell].shape, Family::lagrange, mesh.geometry_degree).size();
  Point centre{};
  for (int n = 0; n < nodes; ++n) {
    for (int d = 0; d < 3; ++d) centre[d] += mesh.cell_nodes(cell)[n][d] / nodes;
  }
  return centre;
}

}  // namespace lsfem::detail
