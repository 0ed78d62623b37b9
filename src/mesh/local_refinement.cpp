#include "mesh/local_refinement.hpp"

#include <algorithm>

#include "mesh/bisect.hpp"
#include "mesh/distribute.hpp"
#include "mesh/refine.hpp"

namespace lsfem::detail {
namespace {

/// A rank's cells over the mean. Up to it, moving them would cost more than the next round of cutting loses.
constexpr double tolerated_imbalance = 2;

bool is_lopsided(const Mesh& mesh) {
  return mesh.communicator.max(count(mesh.cells)) * mesh.communicator.size() >
         tolerated_imbalance * static_cast<double>(mesh.total_cells());
}

/// The edges and faces whose centres are vertices of marked cells.
std::vector<GlobalIndex> on_coarse_sides(const Mesh& mesh, const Topology& topology,
                                         const std::vector<bool>& marked) {
  std::vector<GlobalIndex> is_touched(topology.size());
  for (int c = 0; c < count(marked); ++c) {
    for (int v = 0; v < count(reference_cell(mesh.cells[c].shape).vertices) && marked[c]; ++v)
      is_touched[topology.entity(c, v)] = 1;
  }
  topology.sharing().combine(is_touched);
  std::vector<std::pair<EntityKey, std::vector<int>>> entries;
  for (const IrregularSide& irregular : topology.irregular()) {
    std::vector<int>& entities = entries.emplace_back(irregular.family, std::vector<int>()).second;
    if (irregular.kind != IrregularSide::fine) continue;
    const ReferenceCell& cell = reference_cell(mesh.cells[irregular.side.cell].shape);
    for (int k = 0; const int vertex : cell.entities[cell.facets[irregular.side.facet].entity].vertices) {
      const int centre = irregular.corners[k++];
      if (centre >= count(reference_cell(irregular.coarse_shape).vertices) &&
          is_touched[topology.entity(irregular.side.cell, vertex)] > 0)
        entities.push_back(centre);
    }
  }
  std::vector<GlobalIndex> marks(topology.size());
  for (int k = 0; const auto& lists : meet(mesh.communicator, entries)) {
    const IrregularSide& irregular = topology.irregular()[k++];
    if (irregular.kind != IrregularSide::coarse) continue;
    for (const std::vector<int>& entities : lists) {
      for (const int entity : entities) marks[topology.entity(irregular.side.cell, entity)] = 1;
    }
  }
  return marks;
}

/// Marks the cells that must be halved with the marked ones. A mark on an entity says that all cells around
/// it must be.
void close_marks(const Mesh& mesh, std::vector<bool>& marked) {
  const Topology topology(mesh);
  std::vector<Side> whole_facets = sides_where(mesh, [](int label) { return label > 0; });
  for (const IrregularSide& irregular : topology.irregular()) {
    if (irregular.kind == IrregularSide::junction) whole_facets.push_back(irregular.side);
  }
  for (bool has_changed = true; mesh.communicator.any(has_changed);) {
    std::vector<GlobalIndex> marks = on_coarse_sides(mesh, topology, marked);
    for (const Side& side : whole_facets) {
      if (marked[side.cell]) marks[facet_entity(mesh, topology, side)] = 1;
    }
    topology.sharing().combine(marks);
    has_changed = false;
    for (int c = 0; c < count(marked); ++c) {
      for (int e = 0; e < reference_cell(mesh.cells[c].shape).interior() && !marked[c]; ++e)
        has_changed |= marked[c] = marks[topology.entity(c, e)] > 0;
    }
  }
}

}  // namespace

Mesh refined_to(Mesh mesh, const std::vector<Parcel>& wishes) {
  const int step = can_bisect(mesh) ? 1 : mesh.dimension;  // in halvings of the measure
  while (true) {
    std::vector<int> times(mesh.cells.size());
    for (const auto& [cell, wish] : deliver(mesh, wishes)) {
      const auto wanted =
          static_cast<int>(std::lround(std::log2(mesh.cells[cell].mean_determinant / wish.size) / step));
      times[cell] = std::max(times[cell], std::min(wanted, mesh.dimension));
    }
    std::vector<bool> marked(times.begin(), times.end());
    if (!mesh.communicator.any(std::ranges::count(marked, true) > 0)) return mesh;
    if (!can_bisect(mesh)) close_marks(mesh, marked);
    mesh = can_bisect(mesh) ? bisect(mesh, times) : halve(mesh, marked);
    if (is_lopsided(mesh)) mesh = rebalance(std::move(mesh));
  }
}

}  // namespace lsfem::detail
