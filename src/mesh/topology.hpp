#pragma once

#include <cstdint>
#include <vector>

#include "mesh/batch.hpp"

namespace lsfem {

/// The vertices, edges, faces and cells that this rank's cells touch, numbered in the order in which
/// the cells meet them. An entity on several ranks is owned by the lowest.
class Topology {
 public:
  /// Refuses a facet that belongs to more than two cells. Collective.
  explicit Topology(const Mesh& mesh);

  [[nodiscard]] int size() const { return count(shapes_); }
  /// The entity that is number `local` in the cell's reference cell.
  [[nodiscard]] int entity(int cell, int local) const {
    return cell_entities_[static_cast<std::size_t>(cell) * stride_ + local];
  }
  [[nodiscard]] Shape shape(int entity) const { return shapes_[entity]; }
  [[nodiscard]] int owner(int entity) const { return owners_[entity]; }
  /// Whether this cell counts the flux through a facet against the direction that the facet has.
  [[nodiscard]] bool reversed(int cell, int facet) const { return ((reversed_[cell] >> facet) & 1) != 0; }
  /// This rank's facets on the boundary of the domain.
  [[nodiscard]] const std::vector<Side>& boundary() const { return boundary_; }

  /// Copies each entity's value from its owner to the other ranks that have it. Collective.
  void share(std::vector<GlobalIndex>& values) const;
  /// Gives each entity the largest of its values on all ranks. Collective.
  void share_largest(std::vector<GlobalIndex>& values) const;
  /// Numbers the entities of all ranks from 0. Collective.
  [[nodiscard]] std::vector<GlobalIndex> global_numbers() const;

 private:
  struct FacetUse;
  /// Sends the values of the entities in `from` to those in `to`, which keep the larger if `largest`.
  void send(const std::vector<std::vector<int>>& from, const std::vector<std::vector<int>>& to, bool largest,
            std::vector<GlobalIndex>& values) const;
  void number_entities(const Mesh& mesh);
  std::vector<FacetUse> pair_facets(const Mesh& mesh);
  void find_owners(const Mesh& mesh, std::vector<FacetUse>& uses);

  Communicator communicator_;
  int stride_;
  std::vector<int> cell_entities_;
  std::vector<Shape> shapes_;
  std::vector<int> owners_;
  std::vector<std::uint8_t> reversed_;
  std::vector<Side> boundary_;
  std::vector<std::vector<int>> borrowed_;  // for each rank, its entities that are here too
  std::vector<std::vector<int>> lent_;      // for each rank, ours that it has
};

/// The vertices of an edge or face in ascending order, after as many -1 as it lacks to four.
using EntityKey = std::array<GlobalIndex, 4>;
EntityKey entity_key(const Cell& cell, int local_entity);

}  // namespace lsfem
