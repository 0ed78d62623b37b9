// Inner facets across which u may jump. The mesh stays whole, for the flux is continuous there, and u gets a
// second topology that is opened along them: a vertex or edge falls into as many as there are groups of cells
// around it that other facets still join. So it stays one at the end of a contact inside the domain.
#pragma once

#include "mesh/topology.hpp"

namespace lsfem::detail {

/// Everything but the accessors is collective.
class Contacts {
 public:
  /// `sides` are both of each facet, as far as this rank has them.
  Contacts(const Mesh& mesh, const Topology& topology, std::vector<Side> sides);

  /// Ascending.
  [[nodiscard]] const std::vector<Side>& sides() const { return sides_; }
  [[nodiscard]] const Topology& opened() const { return opened_; }
  /// The number of an entity of a cell in the whole mesh, which both sides agree on.
  [[nodiscard]] GlobalIndex whole_number(int cell, int entity) const {
    return numbers_[whole_.entity(cell, entity)];
  }

  /// Takes a list for each of `sides`, and returns that of the facet's other side.
  [[nodiscard]] std::vector<std::vector<GlobalIndex>> swap(std::vector<std::vector<GlobalIndex>> lists) const;

 private:
  [[nodiscard]] Topology::Renaming split_entities() const;

  const Mesh& mesh_;
  const Topology& whole_;
  std::vector<Side> sides_;
  std::vector<GlobalIndex> numbers_;
  Topology opened_;
};

}  // namespace lsfem::detail
