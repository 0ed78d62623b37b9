#include "solver/boundary_facets.hpp"

#include <algorithm>

#include "base/policy.hpp"
#include "mesh/geometry.hpp"

namespace lsfem::detail {

std::array<std::vector<Side>, 4> by_normal(const Mesh& mesh, const std::vector<Side>& sides) {
  const VectorExpression normal = map_of(mesh).normal;
  Program program({normal[0], normal[1], normal[2]});
  Geometry geometry(mesh, rules_of({Quadrature::gauss, mesh.geometry_degree + 1}));
  std::array<std::vector<Side>, 4> lists;
  for (const Batch& batch : make_batches(mesh, sides)) {
    const auto columns = geometry.run(program, batch);
    for (int lane = 0; lane < batch.size; ++lane) {
      Point largest{};
      for (int k = 0; k < 3 * geometry.rule(batch).size(); ++k) {
        largest[k % 3] = std::max(largest[k % 3], std::abs(columns[k % 3][k / 3][lane]));
      }
      const auto axis = std::max_element(largest.begin(), largest.end()) - largest.begin();
      const bool is_oblique = largest[(axis + 1) % 3] + largest[(axis + 2) % 3] > policy::negligible;
      lists[is_oblique ? 3 : axis].push_back({batch.cells[lane], batch.facet});
    }
  }
  return lists;
}

bool covers_wall(const Domain& domain, const std::vector<Side>& sides, int wall) {
  return !domain.mesh.communicator.any(std::ranges::count(sides, wall, &Side::facet) <
                                       std::ranges::count(domain.boundary.sides(), wall, &Side::facet));
}

}  // namespace lsfem::detail
