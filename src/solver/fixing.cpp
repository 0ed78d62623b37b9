#include "solver/fixing.hpp"

#include <algorithm>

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
      const bool is_oblique = largest[(axis + 1) % 3] + largest[(axis + 2) % 3] > 1e-10;
      lists[is_oblique ? 3 : axis].push_back({batch.cells[lane], batch.facet});
    }
  }
  return lists;
}

int pin(const Space& space, int block, Constraints& constraints) {
  const std::vector<Cell>& cells = space.mesh().cells;
  const auto first =
      std::min_element(cells.begin(), cells.end(), [](const Cell& a, const Cell& b) { return a.id < b.id; });
  LocalVector marks(space.local_size());
  if (space.communicator().rank_of_min(first == cells.end() ? HUGE_VAL : static_cast<double>(first->id)) ==
      space.communicator().rank()) {
    marks[space.cell_dofs(static_cast<int>(first - cells.begin()))[space.cell_offset(first->shape, block)]] =
        1;
  }
  space.sum_over_ranks(marks);
  const auto marked = std::find(marks.begin(), marks.end(), 1);
  if (marked == marks.end()) return -1;
  constraints.unknowns.push_back(static_cast<int>(marked - marks.begin()));
  constraints.values.push_back(0);
  return constraints.unknowns.back();
}

}  // namespace lsfem::detail
