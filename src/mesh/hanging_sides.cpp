// The part of Topology that finds the coarse and fine sides of an adapted mesh.
#include <algorithm>
#include <numeric>
#include <set>

#include "basis/pieces.hpp"
#include "mesh/topology.hpp"

namespace lsfem::detail {
namespace {

struct FacetPiece {
  std::vector<int> corners;  // the cell's entities whose centres they are
  double share;
};

/// Those that a facet's neighbours may have.
std::vector<FacetPiece> possible_pieces(const ReferenceCell& cell, int facet) {
  const auto& [shape, vertices] = cell.entities[cell.facets[facet].entity];
  std::vector<FacetPiece> pieces;
  for (const unsigned axes :
       shape == Shape::quadrilateral ? std::vector{1U, 2U, all_axes} : std::vector{all_axes}) {
    const Pieces halves = halves_of(shape, axes);
    for (std::vector<int> half : halves) {
      for (int& entity : half) {
        std::vector<int> around = reference_cell(shape).entities[entity].vertices;
        for (int& vertex : around) vertex = vertices[vertex];
        entity = cell.entity_with(around);
      }
      pieces.push_back({std::move(half), 1.0 / count(halves)});
    }
  }
  return pieces;
}

/// The key of a piece, and its side with the `corners` in the order of that key.
std::pair<EntityKey, std::vector<IrregularSide>> offer_of(const Cell& cell, int facet,
                                                          const FacetPiece& piece) {
  std::vector<std::pair<GlobalIndex, int>> corners;
  corners.reserve(piece.corners.size());
  for (const int centre : piece.corners) corners.emplace_back(centre_name(entity_key(cell, centre)), centre);
  std::ranges::sort(corners);
  EntityKey key = {-1, -1, -1, -1};
  const EntityKey family = entity_key(cell, reference_cell(cell.shape).facets[facet].entity);
  IrregularSide offer = {{}, IrregularSide::fine, family, cell.kind(), facet, piece.share == 1, piece.share};
  for (int k = 4 - count(corners); const auto& corner : corners) {
    std::tie(key[k], offer.corners[k]) = corner;
    ++k;
  }
  return {key, {offer}};
}

}  // namespace

// Each facet without a neighbour asks for itself, and offers its pieces. Between two degrees, the higher side
// asks and the lower one offers itself.
void Topology::find_hanging_sides(const Mesh& mesh, const std::vector<FacetUse>& uses) {
  std::vector<std::pair<EntityKey, std::vector<IrregularSide>>> entries;
  std::vector<Side> askers;
  std::map<std::pair<Shape, int>, std::vector<FacetPiece>> known_pieces;
  for (const Side& side : boundary_) {
    const Cell& cell = mesh.cells[side.cell];
    entries.push_back({entity_key(cell, reference_cell(cell.shape).facets[side.facet].entity), {}});
    std::vector<FacetPiece>& pieces = known_pieces[{cell.shape, side.facet}];
    if (pieces.empty()) pieces = possible_pieces(reference_cell(cell.shape), side.facet);
    for (const FacetPiece& piece : pieces) entries.push_back(offer_of(cell, side.facet, piece));
    askers.resize(entries.size(), side);
  }
  const std::vector<Side> all = sides_where(mesh, [&](int /*label*/) { return mesh.most_raise > 0; });
  std::vector<GlobalIndex> raises(size());
  for (const Side& side : all) raises[facet_entity(mesh, *this, side)] += mesh.cells[side.cell].raise;
  sharing_.combine(raises);
  for (const Side& side : all) {
    const Cell& cell = mesh.cells[side.cell];
    const int local = reference_cell(cell.shape).facets[side.facet].entity;
    const GlobalIndex beyond = raises[entity(side.cell, local)] - cell.raise;
    if (uses[entity(side.cell, local)].cells != 2 || beyond == cell.raise) continue;
    entries.push_back({entity_key(cell, local), {}});
    if (beyond > cell.raise)
      entries.back() = offer_of(cell, side.facet, {reference_cell(cell.shape).entities[local].vertices, 1});
    askers.push_back(side);
  }
  std::set<Side> taken;
  const auto answers = meet(communicator_, entries);
  for (int k = 0; k < count(entries); ++k) {
    const auto& [key, offer] = entries[k];
    const bool is_offer = !offer.empty();  // two offers may meet too: a quarter is a half's half
    const auto answer =
        std::ranges::find_if(answers[k], [&](const auto& list) { return list.empty() == is_offer; });
    if (answer == answers[k].end() || !taken.insert(askers[k]).second) continue;
    IrregularSide& irregular = irregular_.emplace_back(is_offer ? offer[0] : answer->front());
    irregular.side = askers[k];
    if (is_offer) {
      irregular.kind = IrregularSide::coarse;
      irregular.share = 1;
      continue;
    }
    const Cell& cell = mesh.cells[irregular.side.cell];
    const EntityKey own =
        entity_vertices(cell, reference_cell(cell.shape).facets[irregular.side.facet].entity, nullptr);
    for (int v = 0; v < 4; ++v)
      irregular.corners[v] =
          own[v] < 0 ? 0 : answer->front().corners[std::ranges::find(key, own[v]) - key.begin()];
  }
  std::erase_if(boundary_, [&](Side side) { return taken.contains(side); });
  has_hanging_nodes_ = communicator_.any(!taken.empty()) || mesh.most_raise > 0;
  if (mesh.most_raise > 0) find_least_raises(mesh);
}

void Topology::find_least_raises(const Mesh& mesh) {
  std::vector<std::pair<EntityKey, std::vector<int>>> entries;
  for (IrregularSide& irregular : irregular_) {
    irregular.least_raise = mesh.cells[irregular.side.cell].raise;
    entries.push_back({irregular.family, {irregular.least_raise}});
  }
  for (int k = 0; const auto& others : meet(communicator_, entries)) {
    int& least = irregular_[k++].least_raise;
    for (const std::vector<int>& other : others) least = std::min(least, other[0]);
  }
}

}  // namespace lsfem::detail
