#include "mesh/topology.hpp"

#include <algorithm>
#include <cstring>

#include "base/error.hpp"
#include "base/numbering.hpp"
#include "base/text.hpp"
#include "mesh/geometry.hpp"
#include "mesh/periodicity.hpp"

namespace lsfem::detail {
namespace {

template <class Key>
void sort_four(Key& key) {
  const auto order = [&](int a, int b) {
    const auto least = std::min(key[a], key[b]);
    key[b] = std::max(key[a], key[b]);
    key[a] = least;
  };
  order(0, 1), order(2, 3), order(0, 2), order(1, 3), order(1, 2);
}

EntityKey renamed_key(const Mesh& mesh, const Topology::Renaming& names, int cell, int entity) {
  const auto name = names.find({cell, entity});
  return name == names.end() ? entity_key(mesh.cells[cell], entity, mesh.periodicity.get()) : name->second;
}

/// The entities that cells have met, by this rank's numbers for their vertices. Each is listed at its latest
/// vertex, so neighbouring cells look in neighbouring memory, which a hash of the whole key would not.
class MetEntities {
 public:
  using Key = std::array<int, 4>;

  explicit MetEntities(std::size_t expected) { entries_.reserve(expected); }

  /// Entities are numbered as they first come.
  int number(const Key& key) {
    const auto sum = static_cast<std::size_t>(key[0]) + key[1] + key[2] + key[3];
    const std::size_t list =
        lists * std::max(std::max(key[0], key[1]), std::max(key[2], key[3])) + sum % lists;
    if (list >= latest_.size()) latest_.resize(2 * list + 1, -1);
    for (int e = latest_[list]; e >= 0; e = entries_[e].earlier) {
      if (std::memcmp(&entries_[e].key, &key, sizeof(Key)) == 0) return e;
    }
    entries_.push_back({key, latest_[list]});
    return latest_[list] = count(entries_) - 1;
  }
  /// For the interior of a cell, which no other shares.
  int new_number() {
    entries_.emplace_back();
    return count(entries_) - 1;
  }

 private:
  static constexpr std::size_t lists = 32;  // at a vertex, which has about 20 entities among tetrahedra
  struct Entry {
    Key key;
    int earlier;
  };
  std::vector<Entry> entries_;
  std::vector<int> latest_;
};

}  // namespace

EntityKey entity_vertices(const Cell& cell, int local_entity, const Periodicity* periodicity) {
  EntityKey key = {-1, -1, -1, -1};
  const std::vector<int>& vertices = reference_cell(cell.shape).entities[local_entity].vertices;
  for (int k = 0; k < count(vertices); ++k) key[k] = cell.vertices[vertices[k]];
  return periodicity == nullptr ? key : periodicity->image(key);
}

EntityKey entity_key(const Cell& cell, int local_entity, const Periodicity* periodicity) {
  EntityKey key = entity_vertices(cell, local_entity, periodicity);
  sort_four(key);
  return key;
}

GlobalIndex centre_name(std::span<const GlobalIndex> vertices) {
  constexpr std::uint64_t prime = (1ULL << 61U) - 1;
  constexpr std::uint64_t is_hash = 1ULL << 62U;  // no mesh has so many vertices
  const auto hash_of = [](std::uint64_t value) {
    if (value >= is_hash) return value - is_hash;
    value += 0x9e3779b97f4a7c15U;  // the steps of SplitMix64
    value = (value ^ (value >> 30U)) * 0xbf58476d1ce4e5b9U;
    value = (value ^ (value >> 27U)) * 0x94d049bb133111ebU;
    return (value ^ (value >> 31U)) % prime;
  };
  std::uint64_t sum = 0;
  int corners = 0;
  for (const GlobalIndex vertex : vertices) {
    if (vertex < 0) continue;
    sum = (sum + hash_of(vertex)) % prime;
    ++corners;
  }
  if (corners == 1) return std::ranges::max(vertices);
  for (int divisor = 1; divisor < corners; divisor *= 2) sum = (sum % 2 == 0 ? sum : sum + prime) / 2;
  return static_cast<GlobalIndex>(is_hash + sum);
}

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
  if (mesh.is_adapted && mesh.dimension > 1 && !communicator_.any(!names.empty()))
    find_hanging_sides(mesh, uses);
  is_regular_ = !communicator_.any(!irregular_.empty());
}

// Two cells share an entity if its sorted global vertex numbers are the same.
void Topology::number_entities(const Mesh& mesh, const Renaming& names) {
  cell_entities_.resize(mesh.cells.size() * stride_);
  const bool is_renamed = mesh.periodicity || !names.empty();
  Numbering<1> vertices;
  MetEntities met(8 * mesh.cells.size());  // as many as hexahedra have
  for (int c = 0; c < count(mesh.cells); ++c) {
    const ReferenceCell& reference = reference_cell(mesh.cells[c].shape);
    int* entities = &cell_entities_[static_cast<std::size_t>(c) * stride_];
    std::array<int, most_vertices> corners{};
    for (int v = 0; v < count(reference.vertices); ++v)
      corners[v] = vertices.add({mesh.cells[c].vertices[v]});
    for (int e = 0; e < reference.interior(); ++e) {
      MetEntities::Key key = {-1, -1, -1, -1};
      if (is_renamed) {
        for (int k = 0; const GlobalIndex name : renamed_key(mesh, names, c, e))
          key[k++] = name == -1 ? -1 : vertices.add({name});
      } else {
        const std::vector<int>& own = reference.entities[e].vertices;
        const auto corner = [&](int k) { return k < count(own) ? corners[own[k]] : -1; };
        key = {corner(0), corner(1), corner(2), corner(3)};
        sort_four(key);
      }
      entities[e] = met.number(key);
      if (entities[e] == size()) shapes_.push_back(reference.entities[e].shape);
    }
    entities[reference.interior()] = met.new_number();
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
