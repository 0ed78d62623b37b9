// Mesh connectivity, found from global vertex numbers alone: the entities that carry dofs, their owners and
// ghosts across the partition, the orientation of facets for H(div), and the exterior facets.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "base/sharing.hpp"
#include "mesh/batch.hpp"

namespace lsfem::detail {

/// A side of an inner facet that is not simply between two cells. On a curve or surface, more may meet in a
/// junction. After local refinement, a coarse side may have the fine sides of its pieces against it, whose
/// new vertices hang. A piece is halved once at most along each axis. Where two cells differ in degree alone,
/// the lower one's side is the coarse one, and the other is its only piece.
struct IrregularSide {
  enum Kind { junction, coarse, fine };

  Side side;
  Kind kind;
  Sharing::Key family;  // the same for all that meet
  CellKind coarse_kind = {Shape::point};
  int coarse_facet = 0;
  bool is_whole = false;  // the family has one piece
  // Of a fine side: its share of the coarse one, and the entities of that cell whose centres are this facet's
  // vertices.
  double share = 1;
  std::array<int, 4> corners = {};
  int least_raise = 0;  // of the family's cells
};

/// The vertices, edges, faces and cells that this rank's cells touch, numbered in the order in which
/// the cells meet them.
class Topology {
 public:
  /// Keys that replace those of the vertices, by cell and entity of its reference cell.
  using Renaming = std::map<std::pair<int, int>, Sharing::Key>;

  /// Refuses a facet that belongs to more than two cells, but on a curve or surface. Collective.
  explicit Topology(const Mesh& mesh, const Renaming& names = {});

  [[nodiscard]] int size() const { return count(shapes_); }
  /// The entity that is number `local` in the cell's reference cell.
  [[nodiscard]] int entity(int cell, int local) const {
    return cell_entities_[static_cast<std::size_t>(cell) * stride_ + local];
  }
  [[nodiscard]] Shape shape(int entity) const { return shapes_[entity]; }
  /// Whether a cell has a facet with no other cell of this rank behind it.
  [[nodiscard]] bool is_exposed(int cell) const { return is_exposed_[cell]; }
  /// Whether this cell counts the flux through a facet against the direction that the facet has.
  [[nodiscard]] bool reversed(int cell, int facet) const { return ((reversed_[cell] >> facet) & 1) != 0; }
  /// This rank's facets on the boundary of the domain.
  [[nodiscard]] const std::vector<Side>& boundary() const { return boundary_; }

  [[nodiscard]] const std::vector<IrregularSide>& irregular() const { return irregular_; }
  /// On any rank, as is the next. Nodes hang between cells of different degrees too.
  [[nodiscard]] bool has_hanging_nodes() const { return has_hanging_nodes_; }
  [[nodiscard]] bool is_regular() const { return is_regular_; }

  [[nodiscard]] const Sharing& sharing() const { return sharing_; }
  /// Numbers the entities of all ranks from 0. Collective.
  [[nodiscard]] std::vector<GlobalIndex> global_numbers() const;

 private:
  /// A facet has the direction in which its first cell counts flux.
  struct FacetUse {
    Side first = {-1, -1};
    int cells = 0;
    bool counts_inward = false;
  };

  void number_entities(const Mesh& mesh, const Renaming& names);
  std::vector<FacetUse> pair_facets(const Mesh& mesh);
  void meet_other_ranks(const Mesh& mesh, const Renaming& names, std::vector<FacetUse>& uses);
  void find_hanging_sides(const Mesh& mesh, const std::vector<FacetUse>& uses);
  void find_least_raises(const Mesh& mesh);

  Communicator communicator_;
  int stride_;
  std::vector<int> cell_entities_;
  std::vector<Shape> shapes_;
  std::vector<std::uint8_t> reversed_;
  std::vector<Side> boundary_;
  std::vector<bool> is_exposed_;
  Sharing sharing_;
  std::vector<IrregularSide> irregular_;
  bool has_hanging_nodes_ = false;
  bool is_regular_ = true;
};

inline int facet_entity(const Mesh& mesh, const Topology& topology, Side side) {
  return topology.entity(side.cell, reference_cell(mesh.cells[side.cell].shape).facets[side.facet].entity);
}

/// The vertices of an edge or face in ascending order, after as many -1 as it lacks to four.
using EntityKey = Sharing::Key;
EntityKey entity_key(const Cell& cell, int local_entity, const Periodicity* periodicity = nullptr);
/// The same in the order of the reference cell, and then -1. On a periodic interface they are those of the
/// image.
EntityKey entity_vertices(const Cell& cell, int local_entity, const Periodicity* periodicity);

/// The number that local refinement gives the centre of these vertices, among which -1 is none. It is the
/// mean of their hashes, modulo a prime. So cells on any rank, and at any later time, agree on it without
/// being told, in whatever order they have halved a face. Among ten million vertices, two get the same with a
/// chance of 2e-5.
GlobalIndex centre_name(std::span<const GlobalIndex> vertices);

}  // namespace lsfem::detail
