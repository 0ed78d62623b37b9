#include "mesh/neighbours.hpp"

#include <limits>

namespace lsfem::detail {

std::vector<int> most_around(const Mesh& mesh, const Topology& topology, const std::vector<int>& values,
                             const std::vector<GlobalIndex>* facets) {
  std::vector<Side> sides = sides_where(mesh, [](int /*label*/) { return true; });
  std::erase_if(sides, [&](Side side) {
    return facets != nullptr && (*facets)[facet_entity(mesh, topology, side)] == 0;
  });
  const auto larger = [](GlobalIndex a, GlobalIndex b) { return std::max(a, b); };
  std::vector<GlobalIndex> at_facets(topology.size(), std::numeric_limits<int>::min());
  for (const Side& side : sides) {
    GlobalIndex& at_facet = at_facets[facet_entity(mesh, topology, side)];
    at_facet = larger(at_facet, values[side.cell]);
  }
  topology.sharing().combine(at_facets, larger);
  std::vector<int> most = values;
  for (const Side& side : sides)
    most[side.cell] =
        static_cast<int>(larger(most[side.cell], at_facets[facet_entity(mesh, topology, side)]));
  if (facets != nullptr) return most;
  std::vector<std::pair<EntityKey, std::vector<int>>> entries;
  for (const IrregularSide& own : topology.irregular())
    entries.push_back({own.family, {values[own.side.cell]}});
  for (int k = 0; const auto& others : meet(mesh.communicator, entries)) {
    int& own = most[topology.irregular()[k++].side.cell];
    for (const std::vector<int>& other : others) own = std::max(own, other[0]);
  }
  return most;
}

}  // namespace lsfem::detail
