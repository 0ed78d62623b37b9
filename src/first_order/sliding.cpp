#include "first_order/sliding.hpp"

#include "first_order/policy.hpp"
#include "mesh/geometry.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::first_order {
namespace {

/// At a vertex of a facet, where its normal is furthest from that of the true surface.
struct FacetVertex {
  Side side;
  EntityKey vertex;
  Point normal;
  double crossing;  // |motion . normal|
  double speed;     // |motion|
};

std::vector<FacetVertex> facet_vertices(const Mesh& mesh, const std::vector<Side>& sides,
                                        const VectorExpression& motion) {
  const VectorExpression normal = map_of(mesh).normal;
  Program program({normal[0], normal[1], normal[2], abs(dot(motion, normal)), norm(motion)});
  Geometry geometry(mesh, rules_of({Quadrature::lobatto, 2}));
  std::vector<FacetVertex> found;
  for (const Batch& batch : make_batches(mesh, sides)) {
    const auto columns = geometry.run(program, batch);
    const std::vector<Point>& vertices = reference_cell(batch.shape).vertices;
    for (int q = 0; q < geometry.rule(batch).size(); ++q) {
      const auto v =
          static_cast<int>(std::ranges::find(vertices, geometry.rule(batch).points[q]) - vertices.begin());
      for (int lane = 0; lane < batch.size && v < count(vertices); ++lane) {
        const int cell = batch.cells[lane];
        found.push_back({{cell, batch.facet},
                         entity_key(mesh.cells[cell], v),
                         {columns[0][q][lane], columns[1][q][lane], columns[2][q][lane]},
                         columns[3][q][lane],
                         columns[4][q][lane]});
      }
    }
  }
  return found;
}

/// Of each facet: the largest angle with one that it touches, other than at an edge of the body.
std::map<Side, double> kinks_of(const Communicator& communicator, const std::vector<FacetVertex>& vertices) {
  std::vector<std::pair<EntityKey, std::vector<Point>>> normals;
  normals.reserve(vertices.size());
  for (const FacetVertex& at : vertices) normals.push_back({at.vertex, {at.normal}});
  std::map<Side, double> kinks;
  for (int k = 0; const auto& others : meet(communicator, normals)) {
    const FacetVertex& at = vertices[k++];
    double& kink = kinks[at.side];
    for (const std::vector<Point>& other : others) {
      if (const double angle = distance(at.normal, other[0]); angle < policy::feature_angle)
        kink = std::max(kink, angle);
    }
  }
  return kinks;
}

}  // namespace

std::vector<Side> sliding_sides(const System& system, int first) {
  const auto is_component = [&](int block) {
    return block >= first && block < first + system.domain->mesh.dimension;
  };
  std::map<Side, std::vector<int>>
      conditions;  // on the vector's value, each as the whole vector that it is posed for
  for (const System::Fixed& part : system.fixed) {
    if (!is_component(part.block)) continue;
    for (const Side& side : part.data.sides) conditions[side].push_back(part.vector);
  }
  const auto holds_value = [&](const Expression& residual) {
    return std::ranges::any_of(physical::jets_in(residual), [&](const physical::Jet& jet) {
      return is_component(jet.block) && !jet.is_derivative();
    });
  };
  for (const System::Equation& equation : system.equations) {
    if (!equation.sides || std::ranges::none_of(equation.residuals, holds_value)) continue;
    for (const Side& side : *equation.sides) conditions[side].push_back(equation.vector);
  }
  std::vector<Side> sides;
  for (const auto& [side, vectors] : conditions) {
    if (vectors == std::vector{first}) sides.push_back(side);
  }
  return sides;
}

bool slides_along(const Mesh& mesh, const std::vector<Side>& sides, const VectorExpression& motion) {
  const std::vector<FacetVertex> vertices = facet_vertices(mesh, sides, motion);
  const std::map<Side, double> kinks = kinks_of(mesh.communicator, vertices);
  double largest = 0;
  for (const auto& [side, kink] : kinks) largest = std::max(largest, kink);
  double fastest = 0;
  for (const FacetVertex& at : vertices) fastest = std::max(fastest, at.speed);
  const double room = policy::motion_error * mesh.communicator.max(largest) * mesh.communicator.max(fastest);
  return !mesh.communicator.any(std::ranges::any_of(
      vertices, [&](const FacetVertex& at) { return at.crossing > kinks.at(at.side) * at.speed + room; }));
}

}  // namespace lsfem::detail::first_order
