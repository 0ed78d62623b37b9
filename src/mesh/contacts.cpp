#include "mesh/contacts.hpp"

#include <algorithm>

#include "base/disjoint_sets.hpp"

namespace lsfem::detail {
namespace {

/// A cell around an entity of a contact, with one of its other facets there, or -1.
struct Corner {
  GlobalIndex entity;
  GlobalIndex cell;
  GlobalIndex facet;
};

/// Replaces each corner's cell by the least one that facets join it to around the entity.
void join_corners(std::vector<std::vector<Corner>>& lists) {
  std::map<GlobalIndex, DisjointSets> groups;
  std::map<std::pair<GlobalIndex, GlobalIndex>, GlobalIndex> first_cells;
  for (const std::vector<Corner>& list : lists) {
    for (const auto& [entity, cell, facet] : list) {
      if (facet >= 0) groups[entity].join(cell, first_cells.try_emplace({entity, facet}, cell).first->second);
    }
  }
  for (std::vector<Corner>& list : lists) {
    for (Corner& corner : list) corner.cell = groups[corner.entity].root(corner.cell);
  }
}

std::vector<Side> sorted_sides(std::vector<Side> sides) {
  std::sort(sides.begin(), sides.end());
  return sides;
}

}  // namespace

Contacts::Contacts(const Mesh& mesh, const Topology& topology, std::vector<Side> sides)
    : mesh_(mesh),
      whole_(topology),
      sides_(sorted_sides(std::move(sides))),
      numbers_(topology.global_numbers()),
      opened_(mesh, split_entities()) {}

// The cells around an entity meet on one rank, which its number chooses.
Topology::Renaming Contacts::split_entities() const {
  const Communicator& communicator = mesh_.communicator;
  std::vector<GlobalIndex> is_touched(whole_.size());
  for (const auto& [cell, facet] : sides_) {
    for (const int entity : reference_cell(mesh_.cells[cell].shape).facets[facet].closure)
      is_touched[whole_.entity(cell, entity)] = 1;
  }
  whole_.sharing().combine(is_touched);
  std::map<Side, GlobalIndex> families;  // a hanging facet joins cells too
  for (const IrregularSide& irregular : whole_.irregular())
    families[irregular.side] = centre_name(irregular.family);
  std::vector<std::vector<Corner>> corners(communicator.size());
  std::vector<std::vector<std::pair<int, int>>> places(corners.size());
  for (int c = 0; c < count(mesh_.cells); ++c) {
    const ReferenceCell& reference = reference_cell(mesh_.cells[c].shape);
    for (int e = 0; e < reference.interior(); ++e) {
      if (is_touched[whole_.entity(c, e)] == 0) continue;
      const GlobalIndex rank = whole_number(c, e) % communicator.size();
      for (int f = 0; f < count(reference.facets); ++f) {
        if (!std::ranges::binary_search(reference.facets[f].closure, e)) continue;
        const bool is_contact = std::binary_search(sides_.begin(), sides_.end(), Side{c, f});
        corners[rank].push_back({whole_number(c, e), mesh_.cells[c].id,
                                 is_contact                  ? -1
                                 : families.contains({c, f}) ? families.at({c, f})
                                                             : whole_number(c, reference.facets[f].entity)});
        places[rank].emplace_back(c, e);
      }
    }
  }
  corners = communicator.exchange(std::move(corners));
  join_corners(corners);
  corners = communicator.exchange(std::move(corners));
  constexpr GlobalIndex no_vertex = -2;
  Topology::Renaming names;
  for (int rank = 0; rank < count(corners); ++rank) {
    for (int k = 0; k < count(corners[rank]); ++k)
      names[places[rank][k]] = {no_vertex, no_vertex, corners[rank][k].entity, corners[rank][k].cell};
  }
  return names;
}

std::vector<std::vector<GlobalIndex>> Contacts::swap(std::vector<std::vector<GlobalIndex>> lists) const {
  std::vector<std::pair<Sharing::Key, std::vector<GlobalIndex>>> entries;
  for (int s = 0; const auto& [cell, facet] : sides_)
    entries.emplace_back(
        Sharing::Key{whole_number(cell, reference_cell(mesh_.cells[cell].shape).facets[facet].entity)},
        lists[s++]);
  for (int s = 0; const auto& others : meet(mesh_.communicator, entries)) lists[s++] = others.at(0);
  return lists;
}

}  // namespace lsfem::detail
