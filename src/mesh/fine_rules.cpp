#include "mesh/fine_rules.hpp"

#include <limits>

#include "basis/element.hpp"
#include "mesh/geometry.hpp"

namespace lsfem::detail {
namespace {

/// Of the domain's length. Mesh generators leave about a tenth of it in the coordinates of a straight side.
constexpr double coordinate_noise = 2e-11;
/// Of a curved cell's width: how far it may bulge beyond its nodes.
constexpr double bulge = 0.25;
/// A polynomial of so many more degrees stands in for a rational map.
constexpr int rational_degrees = 4;

bool is_curved(const Mesh& mesh) { return mesh.geometry_degree > 1 || mesh.is_rational; }

int map_points(const Mesh& mesh) {
  return mesh.geometry_degree + 1 + (mesh.is_rational ? rational_degrees : 0);
}

IntervalBox enclosure_of(const Mesh& mesh, int cell) {
  IntervalBox box = {empty_interval, empty_interval, empty_interval};
  for (const Point& node : std::span(mesh.cell_nodes(cell), mesh.nodes_per_cell())) {
    for (int i = 0; i < 3; ++i) box[i].take_in(node[i]);
  }
  if (!is_curved(mesh) || mesh.cells[cell].affine) return box;
  for (Interval& side : box) side = {side.lower - bulge * side.width(), side.upper + bulge * side.width()};
  return box;
}

/// Those in which a quick test cannot rule the features out.
std::vector<Side> suspects_among(const Mesh& mesh, std::vector<Side> sides,
                                 const std::vector<Feature>& features, CutQuadrature& quadrature) {
  std::vector<LevelSets> compiled(features.begin(), features.end());
  std::erase_if(sides, [&](Side side) {
    return (side.facet != whole_cell && mesh.dimension == 1) ||
           quadrature.near(compiled, enclosure_of(mesh, side.cell), mesh.cells[side.cell].region_label)
               .empty();
  });
  return sides;
}

void add_rules(const Mesh& mesh, const std::vector<Feature>& features, const std::vector<Side>& suspects,
               CutQuadrature& quadrature, FineRules& result) {
  std::vector<LevelSets> compiled(features.begin(), features.end());
  Geometry geometry(mesh, rules_of({Quadrature::gauss, map_points(mesh)}));
  Program position({Expression::variable(0), Expression::variable(1), Expression::variable(2)});
  for (const Batch& batch : make_batches(mesh, suspects)) {
    const auto x = geometry.run(position, batch);
    const std::vector<Rule1D> lines = parameter_lines(batch.shape, batch.facet, map_points(mesh));
    std::vector<Point> points(geometry.rule(batch).size());
    for (int lane = 0; lane < batch.size; ++lane) {
      const int cell = batch.cells[lane];
      for (int q = 0; q < count(points); ++q) points[q] = {x[0][q][lane], x[1][q][lane], x[2][q][lane]};
      const int region = mesh.cells[cell].region_label;
      if (auto rule = quadrature.make_rule({lines, shape_of(batch.shape, batch.facet), points}, region,
                                           quadrature.near(compiled, enclosure_of(mesh, cell), region)))
        result.rules.emplace(Side{cell, batch.facet}, std::move(*rule));
    }
  }
}

}  // namespace

IntervalBox enclosure_of(const Mesh& mesh) {
  std::array<double, 6> least{};
  least.fill(HUGE_VAL);
  for (int c = 0; c < count(mesh.cells); ++c) {
    const IntervalBox box = enclosure_of(mesh, c);
    for (int i = 0; i < 3; ++i) {
      least[i] = std::min(least[i], box[i].lower);
      least[3 + i] = std::min(least[3 + i], -box[i].upper);
    }
  }
  mesh.communicator.min_each(least);
  return {{{least[0], -least[3]}, {least[1], -least[4]}, {least[2], -least[5]}}};
}

bool has_features(const Expression& datum) {
  std::vector<Feature> features;
  constexpr Interval anywhere = {-1e30, 1e30};
  add_features(datum, {anywhere, anywhere, anywhere}, true, features);
  return !features.empty();
}

std::shared_ptr<const FineRules> subdivide(const Mesh& mesh, const std::vector<PlacedDatum>& data,
                                           int degree) {
  const auto is_plain = [](const PlacedDatum& datum) { return !holds_position(datum.value); };
  if (std::ranges::all_of(data, is_plain)) return nullptr;
  const IntervalBox bounds = enclosure_of(mesh);
  double slack = 0;
  for (const Interval& side : bounds)
    slack = std::max(slack, coordinate_noise * side.width() +
                                8 * std::numeric_limits<double>::epsilon() * side.magnitude());
  FineRules result = {{mesh.dimension, degree}, {}};
  CutQuadrature quadrature(degree, result.gauss, slack);
  std::vector<Feature> in_cells;
  std::map<Side, std::vector<int>> data_on;
  for (int k = 0; k < count(data); ++k) {
    const auto& [value, sides, is_load] = data[k];
    std::vector<Feature> own;
    add_features(value, bounds, is_load, sides ? own : in_cells);
    if (!sides || own.empty()) continue;
    for (const Side& side : suspects_among(mesh, *sides, own, quadrature)) data_on[side].push_back(k);
  }
  if (!in_cells.empty())
    add_rules(mesh, in_cells, suspects_among(mesh, all_cells(mesh), in_cells, quadrature), quadrature,
              result);
  std::map<std::vector<int>, std::vector<Side>> groups;
  for (const auto& [side, numbers] : data_on) groups[numbers].push_back(side);
  for (const auto& [numbers, sides] : groups) {
    std::vector<Feature> features;
    for (const int k : numbers) add_features(data[k].value, bounds, data[k].is_load, features);
    add_rules(mesh, features, sides, quadrature, result);
  }
  result.is_complete = !mesh.communicator.any(quadrature.has_given_up());
  if (result.is_complete && !mesh.communicator.any(!result.rules.empty())) return nullptr;
  return std::make_shared<FineRules>(std::move(result));
}

Batching::Batching(const Domain& domain, std::shared_ptr<const FineRules> fine_rules, int degree)
    : domain_(&domain),
      fine_rules_(std::move(fine_rules)),
      points_(std::max({2 * degree + 1, degree + 4, map_points(domain.mesh)})) {
  if (fine_rules_) cells_ = on(all_cells(domain.mesh));
}

std::vector<Batch> Batching::on(const Sides& sides) const {
  if (!sides) return cells();
  std::array<std::vector<Side>, 2> kinds;
  for (const Side& side : *sides) kinds[is_subdivided(side) ? 1 : 0].push_back(side);
  std::vector<Batch> batches = make_batches(domain_->mesh, kinds[0]);
  for (Batch& batch : make_batches(domain_->mesh, kinds[1])) {
    batch.fine_rules = fine_rules_;
    batch.points = points_;
    batches.push_back(std::move(batch));
  }
  return batches;
}

std::vector<Batch> Batching::across(const std::vector<Side>& sides) const {
  std::vector<Batch> batches = on(sides);
  for (Batch& batch : batches) batch.is_jump = true;
  return batches;
}

}  // namespace lsfem::detail
