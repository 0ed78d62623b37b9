#include "mesh/bodies.hpp"

#include <set>

#include "base/disjoint_sets.hpp"

namespace lsfem::detail {

// The cells are numbered, and each takes the least number that it can reach.
Bodies::Bodies(const Domain& domain) : of_cells(domain.mesh.cells.size()) {
  const Mesh& mesh = domain.mesh;
  if (mesh.patchwork || mesh.grid) return;
  LocalSets joined(count(mesh.cells));
  std::vector<Side> lone(domain.topology.size(), {-1, 0});  // for each facet with one local cell
  for (const Side& side : sides_where(mesh, [](int /*label*/) { return true; })) {
    Side& other = lone[facet_entity(mesh, domain.topology, side)];
    if (other.cell >= 0) joined.join(other.cell, side.cell);
    other = other.cell >= 0 ? Side{-1, 0} : side;
  }
  for (const Side& side : domain.topology.boundary())
    lone[facet_entity(mesh, domain.topology, side)].cell = -1;
  std::vector<int> cells;
  std::vector<std::pair<EntityKey, std::vector<double>>> offers;
  for (const auto& [cell, facet] : lone) {
    if (cell < 0) continue;
    cells.push_back(cell);
    const Cell& own = mesh.cells[cell];
    offers.push_back(
        {entity_key(own, reference_cell(own.shape).facets[facet].entity, mesh.periodicity.get()), {}});
  }
  for (const IrregularSide& irregular : domain.topology.irregular()) {
    cells.push_back(irregular.side.cell);
    offers.push_back({irregular.family, {}});
  }
  std::vector<double> labels(mesh.cells.size());
  std::iota(labels.begin(), labels.end(), static_cast<double>(mesh.communicator.offset(count(labels))));
  for (bool has_changed = true; mesh.communicator.any(std::exchange(has_changed, false));) {
    joined.spread_least(labels);
    for (int k = 0; k < count(cells); ++k) offers[k].second = {labels[cells[k]]};
    for (int k = 0; const auto& others : meet(mesh.communicator, offers)) {
      double& own = labels[cells[k++]];
      for (const std::vector<double>& other : others) {
        has_changed |= other[0] < own;
        own = std::min(own, other[0]);
      }
    }
  }
  const std::set<double> own(labels.begin(), labels.end());
  std::vector<double> all = mesh.communicator.gather(std::vector(own.begin(), own.end()));
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  size = count(all);
  for (int c = 0; c < count(labels); ++c)
    of_cells[c] = static_cast<int>(std::ranges::lower_bound(all, labels[c]) - all.begin());
}

}  // namespace lsfem::detail
