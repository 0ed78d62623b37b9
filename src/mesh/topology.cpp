#include "mesh/topology.hpp"

#include <algorithm>
#include <bit>
#include <set>

#include "base/error.hpp"
#include "base/text.hpp"
#include "basis/pieces.hpp"
#include "mesh/geometry.hpp"
#include "mesh/seams.hpp"

namespace lsfem::detail {

EntityKey entity_vertices(const Cell& cell, int local_entity, const Seams* seams) {
  EntityKey key = {-1, -1, -1, -1};
  const std::vector<int>& vertices = reference_cell(cell.shape).entities[local_entity].vertices;
  for (int k = 0; k < count(vertices); ++k) key[k] = cell.vertices[vertices[k]];
  return seams == nullptr ? key : seams->image(key);
}

EntityKey entity_key(const Cell& cell, int local_entity, const Seams* seams) {
  EntityKey key = entity_vertices(cell, local_entity, seams);
  for (const auto& [a, b] : {std::pair(0, 1), {2, 3}, {0, 2}, {1, 3}, {1, 2}}) {
    if (key[a] > key[b]) std::swap(key[a], key[b]);
  }
  return key;
}

namespace {

EntityKey renamed_key(const Mesh& mesh, const Topology::Renaming& names, int cell, int entity) {
  const auto name = names.find({cell, entity});
  return name == names.end() ? entity_key(mesh.cells[cell], entity, mesh.seams.get()) : name->second;
}

/// For each half of a facet, the cell's entities whose centres are its corners.
std::vector<std::vector<int>> corners_of_halves(const ReferenceCell& cell, int facet) {
  const auto& [shape, vertices] = cell.entities[facet];
  std::vector<std::vector<int>> halves = halves_of(shape);
  for (std::vector<int>& half : halves) {
    for (int& entity : half) {
      std::vector<int> around = reference_cell(shape).entities[entity].vertices;
      for (int& vertex : around) vertex = vertices[vertex];
      entity = cell.entity_with(around);
    }
  }
  return halves;
}

}  // namespace

GlobalIndex centre_name(const EntityKey& key) {
  if (key[2] < 0) return key[3];
  std::uint64_t value = 0;
  for (const GlobalIndex vertex : key) {  // the steps of SplitMix64
    value += static_cast<std::uint64_t>(vertex) + 0x9e3779b97f4a7c15U;
    value = (value ^ (value >> 30U)) * 0xbf58476d1ce4e5b9U;
    value = (value ^ (value >> 27U)) * 0x94d049bb133111ebU;
    value ^= value >> 31U;
  }
  return static_cast<GlobalIndex>(value >> 1U);
}

/// A facet has the direction in which its first cell counts flux.
struct Topology::FacetUse {
  Side first = {-1, -1};
  int cells = 0;
  bool counts_inward = false;
};

Topology::Topology(const Mesh& mesh, const Renaming& names)
    : communicator_(mesh.communicator),
      stride_(integer_power(3, mesh.dimension)),
      reversed_(mesh.cells.size()),
      is_exposed_(mesh.cells.size()) {
  number_entities(mesh, names);
  std::vector<FacetUse> uses = pair_facets(mesh);
  meet_other_ranks(mesh, names, uses);
  communicator_.agree([&] {
    for (const FacetUse& use : uses) {
      if (use.cells == 1 && mesh.cells[use.first.cell].facet_labels[use.first.facet] != not_boundary)
        boundary_.push_back(use.first);
      if (use.cells <= 2 || (mesh.codimension > 0 && !mesh.patchwork)) continue;
      throw input_error("more than two cells share a facet of the cell at {}; cells must not overlap",
                        format_point(cell_centre(mesh, use.first.cell), mesh.space_dimension()));
    }
  });
  for (int c = 0; c < count(mesh.cells) && mesh.codimension > 0; ++c) {
    for (int f = 0; const auto& facet : reference_cell(mesh.cells[c].shape).facets) {
      if (uses[entity(c, facet.entity)].cells > 2)
        irregular_.push_back({{c, f}, IrregularSide::junction, entity_key(mesh.cells[c], facet.entity)});
      ++f;
    }
  }
  if (mesh.is_adapted && mesh.dimension > 1 && names.empty()) find_hanging_sides(mesh);
  is_regular_ = !communicator_.any(!irregular_.empty());
}

// Each facet without a neighbour asks for itself, and offers its halves.
void Topology::find_hanging_sides(const Mesh& mesh) {
  std::vector<std::pair<EntityKey, std::vector<IrregularSide>>> entries;
  std::vector<Side> askers;
  std::map<std::pair<Shape, int>, std::vector<std::vector<int>>> known_halves;
  std::vector<std::pair<GlobalIndex, int>> corners;
  for (const Side& side : boundary_) {
    const Cell& cell = mesh.cells[side.cell];
    const ReferenceCell& reference = reference_cell(cell.shape);
    const int facet = reference.facets[side.facet].entity;
    entries.push_back({entity_key(cell, facet), {}});
    std::vector<std::vector<int>>& halves = known_halves[{cell.shape, facet}];
    if (halves.empty()) halves = corners_of_halves(reference, facet);
    for (const std::vector<int>& half : halves) {
      corners.clear();
      for (const int centre : half) corners.emplace_back(centre_name(entity_key(cell, centre)), centre);
      std::ranges::sort(corners);
      EntityKey key = {-1, -1, -1, -1};
      IrregularSide offer = {{}, IrregularSide::fine, entity_key(cell, facet), cell.shape, side.facet};
      for (int k = 4 - count(corners); const auto& corner : corners) {
        std::tie(key[k], offer.corners[k]) = corner;
        ++k;
      }
      entries.push_back({key, {offer}});
    }
    askers.resize(entries.size(), side);
  }
  std::set<Side> taken;
  const auto answers = meet(communicator_, entries);
  for (int k = 0; k < count(entries); ++k) {
    const auto& [key, offer] = entries[k];
    if (answers[k].empty() || !taken.insert(askers[k]).second) continue;
    if (!offer.empty()) {
      irregular_.push_back({askers[k], IrregularSide::coarse, offer[0].family});
      continue;
    }
    const IrregularSide& offered = answers[k][0].at(0);
    IrregularSide& fine = irregular_.emplace_back(offered);
    fine.side = askers[k];
    const Cell& cell = mesh.cells[fine.side.cell];
    const EntityKey own =
        entity_vertices(cell, reference_cell(cell.shape).facets[fine.side.facet].entity, nullptr);
    for (int v = 0; v < 4; ++v)
      fine.corners[v] = own[v] < 0 ? 0 : offered.corners[std::ranges::find(key, own[v]) - key.begin()];
  }
  std::erase_if(boundary_, [&](Side side) { return taken.contains(side); });
  has_hanging_nodes_ = communicator_.any(!taken.empty());
}

// Two cells share an entity if its sorted global vertex numbers are the same.
void Topology::number_entities(const Mesh& mesh, const Renaming& names) {
  cell_entities_.resize(mesh.cells.size() * stride_);
  std::vector<int> table(std::bit_ceil(cell_entities_.size() + 1), -1);  // open addressing
  std::vector<EntityKey> keys;
  for (int c = 0; c < count(mesh.cells); ++c) {
    const ReferenceCell& reference = reference_cell(mesh.cells[c].shape);
    int* entities = &cell_entities_[static_cast<std::size_t>(c) * stride_];
    for (int e = 0; e < reference.interior(); ++e) {
      const EntityKey key = renamed_key(mesh, names, c, e);
      std::size_t slot = Sharing::hash(key) & (table.size() - 1);
      while (table[slot] >= 0 && keys[table[slot]] != key) slot = (slot + 1) & (table.size() - 1);
      if (table[slot] < 0) {
        table[slot] = size();
        keys.push_back(key);
        shapes_.push_back(reference.entities[e].shape);
      }
      entities[e] = table[slot];
    }
    entities[reference.interior()] = size();
    keys.emplace_back();
    shapes_.push_back(mesh.cells[c].shape);
  }
}

std::vector<Topology::FacetUse> Topology::pair_facets(const Mesh& mesh) {
  std::vector<FacetUse> uses(size());
  for (int c = 0; c < count(mesh.cells); ++c) {
    const auto& facets = reference_cell(mesh.cells[c].shape).facets;
    for (int f = 0; f < count(facets); ++f) {
      FacetUse& use = uses[entity(c, facets[f].entity)];
      if (use.cells++ == 0) {
        use = {{c, f}, 1, facets[f].counts_inward};
      } else if (use.counts_inward == facets[f].counts_inward) {
        reversed_[c] |= 1U << f;
      }
    }
  }
  return uses;
}

void Topology::meet_other_ranks(const Mesh& mesh, const Renaming& names, std::vector<FacetUse>& uses) {
  std::vector<Sharing::Candidate> candidates;
  std::vector<bool> is_candidate(size());
  std::vector<GlobalIndex> cells(size());
  std::vector<GlobalIndex> counts_inward(size());
  for (int facet = 0; facet < size(); ++facet) {
    const FacetUse& use = uses[facet];
    cells[facet] = use.cells;
    counts_inward[facet] = use.counts_inward ? 1 : 0;
    if (use.cells == 0 || (use.cells > 1 && mesh.codimension == 0))
      continue;  // on a surface, a third cell may be elsewhere
    const Cell& cell = mesh.cells[use.first.cell];
    is_exposed_[use.first.cell] = true;
    for (const int local : reference_cell(cell.shape).facets[use.first.facet].closure) {
      const int e = entity(use.first.cell, local);
      if (!is_candidate[e]) candidates.push_back({renamed_key(mesh, names, use.first.cell, local), e});
      is_candidate[e] = true;
    }
  }
  sharing_ = Sharing(communicator_, size(), candidates);
  sharing_.combine(cells);
  sharing_.share(counts_inward);
  for (int facet = 0; facet < size(); ++facet) {
    FacetUse& use = uses[facet];
    if (std::exchange(use.cells, static_cast<int>(cells[facet])) != 1) continue;
    if (!sharing_.is_owned(facet) && use.counts_inward == (counts_inward[facet] == 1))
      reversed_[use.first.cell] |= 1U << use.first.facet;
  }
}

std::vector<GlobalIndex> Topology::global_numbers() const {
  std::vector<GlobalIndex> numbers(size());
  GlobalIndex next = 0;
  for (int e = 0; e < size(); ++e) numbers[e] = sharing_.is_owned(e) ? next++ : 0;
  const GlobalIndex offset = communicator_.offset(next);
  for (GlobalIndex& number : numbers) number += offset;
  sharing_.share(numbers);
  return numbers;
}

}  // namespace lsfem::detail
