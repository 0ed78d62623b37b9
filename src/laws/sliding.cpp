#include "laws/sliding.hpp"

#include <set>

#include "laws/policy.hpp"
#include "laws/quadric.hpp"
#include "solver/boundary_facets.hpp"
#include "space/sampler.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::laws {
namespace {

using Vector3 = Eigen::Vector3d;

/// A facet's normal at one of its vertices. Its weight is the inverse of its size, which gives the true
/// normal of a circle however unevenly that is divided.
struct Corner {
  Side side;
  int vertex;
  Point normal;
  double weight;
};

std::vector<Corner> corners_of(const Domain& domain, const std::vector<Side>& sides) {
  const CellMap map = map_of(domain.mesh);
  const Expression size = map.facet_measure / Expression::variable(symbol::circumference);
  std::vector<Corner> corners;
  for (const auto& [side, vertex, values] :
       at_facet_vertices(Space(domain.mesh, domain.topology, {}, {}), sides,
                         {map.normal[0], map.normal[1], map.normal[2],
                          domain.mesh.radial ? select(less(0, size), size, 1) : size}))
    corners.push_back({side, vertex, {values[0], values[1], values[2]}, 1 / values[3]});
  return corners;
}

/// For each side with a kink, what its vertices' normals lack to the mean of those around them.
std::map<Side, std::map<int, Vector3>> find_corrections(const Domain& domain,
                                                        const std::vector<Side>& sides) {
  const Mesh& mesh = domain.mesh;
  const std::vector<Corner> corners = corners_of(domain, sides);
  std::vector<std::pair<EntityKey, std::vector<Corner>>> offers;
  offers.reserve(corners.size());
  for (const Corner& corner : corners)
    offers.push_back({entity_key(mesh.cells[corner.side.cell], corner.vertex), {corner}});
  std::map<Side, std::map<int, Vector3>> corrections;
  std::vector<Corner> ends;
  for (int k = 0; const auto& others : meet(mesh.communicator, offers)) {
    const Corner& corner = corners[k++];
    const Vector3 own(corner.normal.data());
    Vector3 sum = corner.weight * own;
    for (const std::vector<Corner>& other : others) {
      if (distance(corner.normal, other[0].normal) < policy::feature_angle)
        sum += other[0].weight * Vector3(other[0].normal.data());
    }
    if (const Vector3 change = sum.normalized() - own; change.norm() > policy::least_accuracy)
      corrections[corner.side][corner.vertex] = change;
    if (mesh.dimension == 2 && std::ranges::count_if(others, [&](const std::vector<Corner>& other) {
                                 return distance(corner.normal, other[0].normal) < policy::feature_angle;
                               }) == 0)
      ends.push_back(corner);
  }
  for (const Corner& end : ends) {  // a chord meets its arc at the same angle at both ends
    if (const auto side = corrections.find(end.side); side != corrections.end())
      side->second[end.vertex] = -side->second.begin()->second;
  }
  return corrections;
}

/// Of sides that have the same number in their cells, so that each cell has one function.
VectorExpression interpolated(const Domain& domain, const std::vector<Side>& sides,
                              const std::map<Side, std::map<int, Vector3>>& corrections) {
  const Mesh& mesh = domain.mesh;
  const auto linear = std::make_shared<Space>(mesh, domain.topology, std::vector{Family::lagrange},
                                              Basis{.degree = 1, .continuity = -1, .most_raise = 0});
  VectorExpression correction;
  for (int d = 0; d < mesh.dimension; ++d) {
    const auto values = std::make_shared<LocalVector>(linear->local_size());
    for (const Side& side : sides) {
      const Element& basis = linear->element(mesh.cells[side.cell].kind(), 0);
      for (const auto& [vertex, change] : corrections.at(side))
        (*values)[linear->cell_dofs(side.cell)[basis.entity_nodes(vertex)[0]]] = change[d];
    }
    correction[d] = given(linear, values, block_value(mesh.dimension, 0));
  }
  return correction;
}

}  // namespace

void smooth_sliding_boundaries(System& system) {
  const Mesh& mesh = system.domain->mesh;
  const std::vector<Sliding> given_parts = std::exchange(system.sliding, {});
  for (const Sliding& part : given_parts) {
    std::vector<Side> of_field;
    for (const Sliding& other : given_parts) {
      if (other.block == part.block) of_field.insert(of_field.end(), other.sides.begin(), other.sides.end());
    }
    const auto corrections = find_corrections(*system.domain, of_field);
    std::vector<Side> smooth;
    std::array<std::vector<Side>, most_facets> kinked;
    for (const Side& side : part.sides)
      (corrections.contains(side) ? kinked[side.facet] : smooth).push_back(side);
    std::vector<Side> curved = part.sides;
    std::erase_if(curved, [&](Side side) { return !corrections.contains(side); });
    if (std::optional<VectorExpression> correction = normal_of_quadric(mesh, curved)) {
      for (int d = 0; d < 3; ++d) (*correction)[d] += -physical::normal(d);
      system.sliding.push_back({part.block, curved, part.value, *correction});
      kinked = {};
    }
    for (const std::vector<Side>& sides : kinked) {
      if (mesh.communicator.any(!sides.empty()))
        system.sliding.push_back(
            {part.block, sides, part.value, interpolated(*system.domain, sides, corrections)});
    }
    const auto lists = by_normal(mesh, smooth);
    if (mesh.communicator.any(!lists[3].empty()))
      system.sliding.push_back({part.block, lists[3], part.value});
    for (int d = 0; d < mesh.dimension; ++d) {
      if (!mesh.communicator.any(!lists[d].empty())) continue;
      const int block = part.block + d;
      system.fixed.push_back({"the normal component", block, {lists[d], part.value * physical::normal(d)}});
      const std::set<Side> taken(lists[d].begin(), lists[d].end());
      for (Outflow& outflow : system.outflows) {
        if (outflow.block == block)
          std::erase_if(outflow.sides, [&](Side side) { return taken.contains(side); });
      }
    }
  }
}

}  // namespace lsfem::detail::laws
