#include "study/jumps.hpp"

#include "space/sampler.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {

std::vector<GlobalIndex> mark_jumps(const Domain& domain, const Space& space,
                                    const std::vector<std::vector<FacetData>>& components) {
  struct VertexValue {
    int component;
    int entity;  // of the topology
    double value;
  };
  std::vector<std::pair<EntityKey, std::vector<VertexValue>>> offers;
  double least_jump = 0;
  for (int component = 0; component < count(components); ++component) {
    Interval range = empty_interval;
    for (const auto& [sides, datum] : components[component]) {
      for (const FacetVertex& at : at_facet_vertices(space, sides, {datum})) {
        range.take_in(at.values[0]);
        offers.push_back({entity_key(domain.mesh.cells[at.side.cell], at.vertex),
                          {{component, domain.topology.entity(at.side.cell, at.vertex), at.values[0]}}});
      }
    }
    range = {space.communicator().min(range.lower), space.communicator().max(range.upper)};
    if (range.lower <= range.upper)
      least_jump =
          std::max({least_jump, policy::one_digit * range.width(), policy::negligible * range.magnitude()});
  }
  std::vector<GlobalIndex> marks(domain.topology.size());
  for (int k = 0; const auto& others : meet(domain.mesh.communicator, offers)) {
    const VertexValue& own = offers[k++].second[0];
    for (const std::vector<VertexValue>& other : others) {
      if (other[0].component == own.component && std::abs(other[0].value - own.value) > least_jump)
        marks[own.entity] = 1;
    }
  }
  domain.topology.sharing().combine(marks);
  return marks;
}

}  // namespace lsfem::detail
