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

/// A mark on an entity says that all cells around it must be halved.
class Closure {
 public:
  explicit Closure(const Mesh& mesh) : mesh_(mesh), topology_(mesh) {}

  void complete(std::vector<bool>& marked) const {
    for (bool has_changed = true; mesh_.communicator.any(has_changed);) {
      std::vector<GlobalIndex> marks = on_coarse_sides(marked);
      mark_whole_facets(marked, marks);
      topology_.sharing().combine(marks);
      has_changed = false;
      for (int c = 0; c < count(marked); ++c) {
        for (int e = 0; e < cell_of(c).interior() && !marked[c]; ++e)
          has_changed |= marked[c] = marks[topology_.entity(c, e)] > 0;
      }
    }
  }

 private:
  [[nodiscard]] const ReferenceCell& cell_of(int cell) const {
    return reference_cell(mesh_.cells[cell].shape);
  }

  /// The edges and faces whose centres are vertices of marked cells.
  [[nodiscard]] std::vector<GlobalIndex> on_coarse_sides(const std::vector<bool>& marked) const {
    std::vector<GlobalIndex> is_touched(topology_.size());
    for (int c = 0; c < count(marked); ++c) {
      for (int v = 0; v < count(cell_of(c).vertices) && marked[c]; ++v)
        is_touched[topology_.entity(c, v)] = 1;
    }
    topology_.sharing().combine(is_touched);
    std::vector<std::pair<EntityKey, std::vector<int>>> entries;
    for (const IrregularSide& irregular : topology_.irregular()) {
      std::vector<int>& entities = entries.emplace_back(irregular.family, std::vector<int>()).second;
      if (irregular.kind != IrregularSide::fine) continue;
      const ReferenceCell& cell = cell_of(irregular.side.cell);
      for (int k = 0; const int vertex : cell.entities[cell.facets[irregular.side.facet].entity].vertices) {
        const int centre = irregular.corners[k++];
        if (centre >= count(reference_cell(irregular.coarse_shape).vertices) &&
            is_touched[topology_.entity(irregular.side.cell, vertex)] > 0)
          entities.push_back(centre);
      }
    }
    std::vector<GlobalIndex> marks(topology_.size());
    for (int k = 0; const auto& lists : meet(mesh_.communicator, entries)) {
      const IrregularSide& irregular = topology_.irregular()[k++];
      if (irregular.kind != IrregularSide::coarse) continue;
      for (const std::vector<int>& entities : lists) {
        for (const int entity : entities) marks[topology_.entity(irregular.side.cell, entity)] = 1;
      }
    }
    return marks;
  }

  void mark_whole_facets(const std::vector<bool>& marked, std::vector<GlobalIndex>& marks) const {
    const auto mark = [&](Side side) {
      if (marked[side.cell])
        marks[topology_.entity(side.cell, cell_of(side.cell).facets[side.facet].entity)] = 1;
    };
    for (int k = 0; k < most_facets * count(marked); ++k) {
      if (mesh_.cells[k / most_facets].facet_labels[k % most_facets] > 0)
        mark({k / most_facets, k % most_facets});
    }
    for (const IrregularSide& irregular : topology_.irregular()) {
      if (irregular.kind == IrregularSide::junction) mark(irregular.side);
    }
  }

  const Mesh& mesh_;
  Topology topology_;
};

}  // namespace

Mesh refined_to(Mesh mesh, const std::vector<Parcel>& wishes, bool may_move_cells) {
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
    if (!can_bisect(mesh)) Closure(mesh).complete(marked);
    mesh = can_bisect(mesh) ? bisect(mesh, times) : halve(mesh, marked);
    if (may_move_cells && is_lopsided(mesh)) mesh = rebalance(std::move(mesh));
  }
}

}  // namespace lsfem::detail
