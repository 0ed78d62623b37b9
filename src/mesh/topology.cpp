#include "mesh/topology.hpp"

#include <algorithm>
#include <bit>
#include <map>

#include "base/error.hpp"
#include "base/text.hpp"
#include "mesh/geometry.hpp"

namespace lsfem {
namespace {

std::uint64_t hash(const EntityKey& key) {
  std::uint64_t value = 0;
  for (const GlobalIndex vertex : key)
    value = (std::rotl(value, 23) ^ static_cast<std::uint64_t>(vertex)) * 0x9e3779b97f4a7c15U;
  return value >> 24U;
}

/// What a rank says of an entity on the surface of its cells, and what it hears back of the owner.
struct Claim {
  EntityKey key;
  int entity;
  int rank;
  int cells;  // that have it as a facet
  bool counts_inward;
};

/// Answers each claim with the owner's, and the total of `cells`.
void settle(std::vector<std::vector<Claim>>& claims) {
  std::map<EntityKey, Claim> owners;
  for (const auto& from_rank : claims) {
    for (const Claim& claim : from_rank) {
      const auto [owner, is_first] = owners.try_emplace(claim.key, claim);
      if (!is_first) owner->second.cells += claim.cells;
    }
  }
  for (auto& from_rank : claims) {
    for (Claim& claim : from_rank) claim = owners.at(claim.key);
  }
}

}  // namespace

EntityKey entity_key(const Cell& cell, int local_entity) {
  EntityKey key = {-1, -1, -1, -1};
  const std::vector<int>& vertices = reference_cell(cell.shape).entities[local_entity].vertices;
  for (int k = 0; k < count(vertices); ++k) key[k] = cell.vertices[vertices[k]];
  for (const auto& [a, b] : {std::pair(0, 1), {2, 3}, {0, 2}, {1, 3}, {1, 2}}) {
    if (key[a] > key[b]) std::swap(key[a], key[b]);
  }
  return key;
}

/// A facet has the direction in which its first cell counts flux.
struct Topology::FacetUse {
  Side first = {-1, -1};
  int cells = 0;
  bool counts_inward = false;
};

Topology::Topology(const Mesh& mesh)
    : communicator_(mesh.communicator),
      stride_(integer_power(3, mesh.dimension)),
      reversed_(mesh.cells.size()) {
  number_entities(mesh);
  std::vector<FacetUse> uses = pair_facets(mesh);
  find_owners(mesh, uses);
  communicator_.agree([&] {
    for (const FacetUse& use : uses) {
      if (use.cells == 1) boundary_.push_back(use.first);
      if (use.cells <= 2) continue;
      throw input_error("more than two cells share a facet of the cell at {}; cells must not overlap",
                        format_point(cell_centre(mesh, use.first.cell), mesh.dimension));
    }
  });
}

void Topology::number_entities(const Mesh& mesh) {
  cell_entities_.resize(mesh.cells.size() * stride_);
  std::vector<int> table(std::bit_ceil(cell_entities_.size() + 1), -1);  // open addressing
  std::vector<EntityKey> keys;
  for (int c = 0; c < count(mesh.cells); ++c) {
    const ReferenceCell& reference = reference_cell(mesh.cells[c].shape);
    int* entities = &cell_entities_[static_cast<std::size_t>(c) * stride_];
    for (int e = 0; e < reference.interior(); ++e) {
      const EntityKey key = entity_key(mesh.cells[c], e);
      std::size_t slot = hash(key) & (table.size() - 1);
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

// The ranks that have an entity meet at a rank that follows from its key.
void Topology::find_owners(const Mesh& mesh, std::vector<FacetUse>& uses) {
  const int rank = communicator_.rank();
  const int ranks = communicator_.size();
  owners_.assign(size(), rank);
  std::vector<std::vector<Claim>> claims(ranks);
  std::vector<bool> claimed(size());
  for (const FacetUse& use : uses) {
    if (use.cells != 1 || ranks == 1) continue;
    const Cell& cell = mesh.cells[use.first.cell];
    for (const int local : reference_cell(cell.shape).facets[use.first.facet].closure) {
      const int e = entity(use.first.cell, local);
      if (claimed[e]) continue;
      claimed[e] = true;
      const EntityKey key = entity_key(cell, local);
      claims[hash(key) % ranks].push_back({key, e, rank, uses[e].cells, uses[e].counts_inward});
    }
  }
  auto heard = communicator_.exchange(claims);
  settle(heard);
  const auto answers = communicator_.exchange(std::move(heard));
  borrowed_.resize(ranks);
  std::vector<std::vector<int>> requests(ranks);
  for (int other = 0; other < ranks; ++other) {
    for (int k = 0; k < count(claims[other]); ++k) {
      const Claim& owner = answers[other][k];
      const int e = claims[other][k].entity;
      FacetUse& use = uses[e];
      if (use.cells > 0) use.cells = owner.cells;
      if (owner.rank == rank) continue;
      owners_[e] = owner.rank;
      borrowed_[owner.rank].push_back(e);
      requests[owner.rank].push_back(owner.entity);
      if (use.cells > 0 && use.counts_inward == owner.counts_inward)
        reversed_[use.first.cell] |= 1U << use.first.facet;
    }
  }
  lent_ = communicator_.exchange(std::move(requests));
}

void Topology::send(const std::vector<std::vector<int>>& from, const std::vector<std::vector<int>>& to,
                    bool largest, std::vector<GlobalIndex>& values) const {
  std::vector<std::vector<GlobalIndex>> outgoing(from.size());
  for (int other = 0; other < count(from); ++other) {
    for (const int e : from[other]) outgoing[other].push_back(values[e]);
  }
  const auto incoming = communicator_.exchange(std::move(outgoing));
  for (int other = 0; other < count(to); ++other) {
    for (int k = 0; k < count(to[other]); ++k) {
      GlobalIndex& value = values[to[other][k]];
      value = largest ? std::max(value, incoming[other][k]) : incoming[other][k];
    }
  }
}

void Topology::share(std::vector<GlobalIndex>& values) const { send(lent_, borrowed_, false, values); }

void Topology::share_largest(std::vector<GlobalIndex>& values) const {
  send(borrowed_, lent_, true, values);
  share(values);
}

std::vector<GlobalIndex> Topology::global_numbers() const {
  const int rank = communicator_.rank();
  GlobalIndex next = communicator_.offset(std::count(owners_.begin(), owners_.end(), rank));
  std::vector<GlobalIndex> numbers(size());
  for (int e = 0; e < size(); ++e) numbers[e] = owners_[e] == rank ? next++ : -1;
  share(numbers);
  return numbers;
}

}  // namespace lsfem
