#include "mesh/local_refinement.hpp"

#include <algorithm>

#include "basis/pieces.hpp"
#include "mesh/bisect.hpp"
#include "mesh/distribute.hpp"
#include "mesh/neighbours.hpp"
#include "mesh/refine.hpp"

namespace lsfem::detail {
namespace {

/// A rank's cells over the mean. Up to it, moving them would cost more than the next round of cutting loses.
constexpr double tolerated_imbalance = 2;

bool is_lopsided(const Mesh& mesh) {
  return mesh.communicator.max(count(mesh.cells)) * mesh.communicator.size() >
         tolerated_imbalance * static_cast<double>(mesh.total_cells());
}

/// For each entity, whether it is a facet that all its cells must treat alike.
std::vector<GlobalIndex> matching_facets(const Mesh& mesh, const Topology& topology) {
  std::vector<GlobalIndex> must_match(topology.size());
  for (const Side& side : sides_where(mesh, [](int label) { return label > 0; }))
    must_match[facet_entity(mesh, topology, side)] = 1;
  for (const IrregularSide& own : topology.irregular()) {
    if (own.kind == IrregularSide::junction) must_match[facet_entity(mesh, topology, own.side)] = 1;
  }
  topology.sharing().combine(must_match);
  return must_match;
}

/// The bits that make a cell halve the line between the centres of two of its entities.
unsigned axes_between(Shape shape, int from, int to) {
  if (!is_tensor(shape)) return all_axes;
  const Point first = reference_cell(shape).centre(from);
  return 1U << (std::ranges::mismatch(first, reference_cell(shape).centre(to)).in1 - first.begin());
}

/// Adds the axes along which cells must be halved for the sake of their neighbours.
class CutClosure {
 public:
  CutClosure(const Mesh& mesh, const Topology& topology, std::vector<unsigned>& axes)
      : mesh_(mesh), topology_(topology), axes_(axes), must_match_(matching_facets(mesh, topology)) {}

  /// With `keeps_shapes`, a cell is halved along all axes if along any.
  void run(bool keeps_shapes) {
    for (std::vector<unsigned> before; mesh_.communicator.any(before != axes_);) {
      before = axes_;
      close_whole_facets();
      close_hanging_facets();
      for (unsigned& own : axes_) own = keeps_shapes && own != 0 ? all_axes : own;
    }
  }

 private:
  [[nodiscard]] const ReferenceCell::Entity& facet_of(Side side) const {
    const ReferenceCell& cell = reference_cell(mesh_.cells[side.cell].shape);
    return cell.entities[cell.facets[side.facet].entity];
  }

  /// The cell's bits for the two axes of a square facet, or twice for any other.
  [[nodiscard]] std::array<unsigned, 2> axes_of(Side side) const {
    const auto& [shape, vertices] = facet_of(side);
    const Shape own = mesh_.cells[side.cell].shape;
    return {axes_between(own, vertices[0], vertices[1]),
            axes_between(own, vertices[0], vertices[shape == Shape::quadrilateral ? 2 : 1])};
  }

  /// The same in an order that the facet's cells agree on: by the neighbours of its least vertex.
  [[nodiscard]] std::array<unsigned, 2> common_axes_of(Side side) const {
    std::array<unsigned, 2> axes = axes_of(side);
    if (axes[0] == axes[1]) return axes;
    const Cell& cell = mesh_.cells[side.cell];
    const EntityKey names =
        entity_vertices(cell, reference_cell(cell.shape).facets[side.facet].entity, mesh_.periodicity.get());
    const auto least = std::ranges::min_element(names) - names.begin();
    if (names[least ^ 1] > names[least ^ 2]) std::swap(axes[0], axes[1]);
    return axes;
  }

  /// Two cells that would halve a square facet across each other both quarter it.
  void close_whole_facets() {
    constexpr GlobalIndex first_alone = 1 << 1;
    constexpr GlobalIndex second_alone = 1 << 2;
    constexpr GlobalIndex both = 1 << 3;
    const auto for_each_side = [&](const auto& visit) {
      for (int c = 0; c < count(axes_); ++c) {
        for (int f = 0; f < count(reference_cell(mesh_.cells[c].shape).facets); ++f) visit(Side{c, f});
      }
    };
    std::vector<GlobalIndex> cuts(topology_.size());
    for_each_side([&](Side side) {
      if (axes_[side.cell] == 0) return;
      const auto [first, second] = common_axes_of(side);
      cuts[facet_entity(mesh_, topology_, side)] |=
          1 << (((axes_[side.cell] & first) != 0 ? 1 : 0) + ((axes_[side.cell] & second) != 0 ? 2 : 0));
    });
    topology_.sharing().combine(cuts, std::bit_or());
    for_each_side([&](Side side) {
      const int facet = facet_entity(mesh_, topology_, side);
      const bool do_cross = (cuts[facet] & first_alone) != 0 && (cuts[facet] & second_alone) != 0;
      if (cuts[facet] == 0 || (must_match_[facet] == 0 && !do_cross)) return;
      const auto [first, second] = common_axes_of(side);
      axes_[side.cell] |= ((cuts[facet] & (first_alone | both)) != 0 ? first : 0) |
                          ((cuts[facet] & (second_alone | both)) != 0 ? second : 0);
    });
  }

  /// A piece's lead along an axis is the number of halvings by which it will be finer than the coarse side.
  /// At a lead of 2 the coarse cell follows. At 1 along one axis and -1 along the other, the fine cell does.
  void close_hanging_facets() {
    struct Message {
      bool is_from_coarse;
      unsigned coarse_axes;  // that are halved, or are to be
    };
    std::vector<IrregularSide> sides = topology_.irregular();
    std::erase_if(
        sides, [](const IrregularSide& own) { return own.kind == IrregularSide::junction || own.is_whole; });
    std::vector<std::pair<EntityKey, std::vector<Message>>> entries;
    for (const IrregularSide& own : sides) {
      Message message = {own.kind == IrregularSide::coarse,
                         own.kind == IrregularSide::coarse ? axes_[own.side.cell] : 0};
      for (int axis = 0; axis < 2 && own.kind == IrregularSide::fine; ++axis)
        message.coarse_axes |= lead(own, axis, 0) == 2 ? coarse_axes_of(own, axis) : 0;
      entries.push_back({own.family, {message}});
    }
    for (int k = 0; const auto& others : meet(mesh_.communicator, entries)) {
      const IrregularSide& own = sides[k++];
      for (const std::vector<Message>& other : others) {
        const auto [is_from_coarse, coarse_axes] = other[0];
        if (own.kind == IrregularSide::coarse) axes_[own.side.cell] |= coarse_axes;
        for (int axis = 0; axis < 2 && is_from_coarse; ++axis) {
          if (lead(own, axis, coarse_axes) < 0 && lead(own, 1 - axis, coarse_axes) > 0)
            axes_[own.side.cell] |= axes_of(own.side)[axis];
        }
      }
    }
  }

  /// The coarse cell's entity at the far end of an axis of a fine side.
  [[nodiscard]] int far_corner(const IrregularSide& fine, int axis) const {
    return fine.corners[facet_of(fine.side).shape == Shape::quadrilateral ? 1 + axis : 1];
  }

  [[nodiscard]] unsigned coarse_axes_of(const IrregularSide& fine, int axis) const {
    return axes_between(fine.coarse_kind.shape, fine.corners[0], far_corner(fine, axis));
  }

  [[nodiscard]] int lead(const IrregularSide& fine, int axis, unsigned coarse_axes) const {
    const auto& entities = reference_cell(fine.coarse_kind.shape).entities;
    const bool is_halved = facet_of(fine.side).shape != Shape::quadrilateral ||
                           entities[fine.corners[0]].shape != entities[far_corner(fine, axis)].shape;
    return (is_halved ? 1 : 0) + ((axes_[fine.side.cell] & axes_of(fine.side)[axis]) != 0 ? 1 : 0) -
           ((coarse_axes & coarse_axes_of(fine, axis)) != 0 ? 1 : 0);
  }

  const Mesh& mesh_;
  const Topology& topology_;
  std::vector<unsigned>& axes_;
  std::vector<GlobalIndex> must_match_;  // by entity
};

Mesh halved_with_neighbours(const Mesh& mesh, const Topology& topology, std::vector<unsigned> axes,
                            bool keeps_shapes) {
  if (mesh.dimension > 1) CutClosure(mesh, topology, axes).run(keeps_shapes);
  return halve(mesh, axes);
}

/// A facet has the lowest degree of its cells, so a cell gains little from a degree far above its
/// neighbours'.
void close_raises(const Mesh& mesh, const Topology& topology, std::vector<int>& raises) {
  const std::vector<GlobalIndex> must_match = matching_facets(mesh, topology);
  for (std::vector<int> before; mesh.communicator.any(before != raises);) {
    before = raises;
    const std::vector<int> around = most_around(mesh, topology, before);
    raises = most_around(mesh, topology, before, &must_match);
    for (int c = 0; c < count(raises); ++c) raises[c] = std::max(raises[c], around[c] - 1);
  }
}

}  // namespace

Mesh refined_to(Mesh mesh, const std::vector<Parcel>& wishes) {
  const int step = can_bisect(mesh) ? 1 : mesh.dimension;  // in halvings of the measure
  while (true) {
    std::vector<int> times(mesh.cells.size());
    for (const auto& [cell, wish] : deliver(mesh, wishes)) {
      const auto wanted =
          static_cast<int>(std::lround(std::log2(mesh.cells[cell].mean_determinant / wish.size) / step));
      times[cell] = std::max(times[cell], std::min(wanted, mesh.dimension));
    }
    std::vector<unsigned> axes(times.size());
    std::ranges::transform(times, axes.begin(), [](int wanted) { return wanted > 0 ? all_axes : 0; });
    if (!mesh.communicator.any(std::ranges::count(axes, all_axes) > 0)) return mesh;
    mesh = can_bisect(mesh) ? bisect(mesh, times) : halved_with_neighbours(mesh, Topology(mesh), axes, true);
    if (is_lopsided(mesh)) mesh = rebalance(std::move(mesh));
  }
}

Mesh refined_by(Mesh mesh, const Topology& topology, std::vector<int> raises, std::vector<unsigned> axes) {
  close_raises(mesh, topology, raises);
  mesh = with_raises(std::move(mesh), raises);
  if (!can_bisect(mesh)) return halved_with_neighbours(mesh, topology, std::move(axes), false);
  std::vector<int> times(axes.size());
  std::ranges::transform(axes, times.begin(), [&](unsigned own) { return own != 0 ? mesh.dimension : 0; });
  return bisect(mesh, times);
}

}  // namespace lsfem::detail
