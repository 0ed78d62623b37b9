#include "mesh/batch.hpp"

#include <algorithm>
#include <map>
#include <tuple>

namespace lsfem::detail {

std::vector<Batch> make_batches(const Mesh& mesh, const std::vector<Side>& sides) {
  std::vector<Batch> batches;
  // Regions stay apart, so that data which vary in one cost nothing in the others.
  std::map<std::tuple<CellKind, int, bool, int>, int> latest;
  for (const Side& side : sides) {
    const Cell& cell = mesh.cells[side.cell];
    const auto [entry, is_new] =
        latest.try_emplace({cell.kind(), side.facet, cell.affine, cell.region_label});
    if (is_new || batches[entry->second].size == lanes) {
      entry->second = count(batches);
      batches.push_back({{}, 0, side.facet, cell.shape, cell.affine, cell.raise});
    }
    Batch& batch = batches[entry->second];
    std::fill(batch.cells.begin() + batch.size++, batch.cells.end(), side.cell);
  }
  return batches;
}

std::vector<Side> all_cells(const Mesh& mesh) {
  std::vector<Side> sides(mesh.cells.size());
  for (int c = 0; c < count(sides); ++c) sides[c] = {c, whole_cell};
  return sides;
}

}  // namespace lsfem::detail
