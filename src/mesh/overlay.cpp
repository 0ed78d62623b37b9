#include "mesh/overlay.hpp"

#include <algorithm>

#include "basis/element.hpp"
#include "mesh/geometry.hpp"

namespace lsfem::detail {
namespace {

/// In cell widths: points that are closer are the same but for rounding, also in a mesh far from the origin.
constexpr double same_place = 1e-9;
/// In cell widths: how far two meshes of one curved part may differ. With 8 sides to a circle it is about
/// 0.15.
constexpr double between_chords = 0.25;
/// A rank tells the others of so many boxes around its cells, so that a part which is not convex fetches
/// little more than it needs.
constexpr int boxes_per_rank = 64;

bool overlap(const Bounds& a, const Bounds& b) {
  for (int d = 0; d < 3; ++d) {
    if (a.lower[d] > b.upper[d] || b.lower[d] > a.upper[d]) return false;
  }
  return true;
}

/// Then it has no curved side, and nothing beyond it belongs to its domain. Collective.
bool fills_its_box(const Mesh& mesh) {
  const Bounds box = bounding_box(mesh);
  double volume = 1;
  for (int d = 0; d < mesh.dimension; ++d) volume *= box.upper[d] - box.lower[d];
  std::map<Shape, double> references;
  for (const Shape shape : mesh.shapes) {
    for (const double weight : make_rule(shape, whole_cell, {Quadrature::gauss, 2}).weights)
      references[shape] += weight;
  }
  double measure = 0;
  for (const Cell& cell : mesh.cells) measure += cell.mean_determinant * references[cell.shape];
  return mesh.codimension == 0 && std::abs(mesh.communicator.sum(measure) - volume) < same_place * volume;
}

/// Whether the polynomials of a shape stay such on the piece with these corners.
bool keeps_spaces(Shape shape, const std::vector<Point>& corners) {
  const ReferenceCell& reference = reference_cell(shape);
  if (reference.is_simplex) return true;
  if (shape == Shape::pyramid) return false;
  for (int d = 0; d < reference.dimension; ++d) {
    const Point& end = corners[reference.axis_vertex(d)];
    const auto moves = [&](int i) { return static_cast<int>(end[i] != corners[0][i]); };
    if (reference.is_tensor ? moves(0) + moves(1) + moves(2) != 1
                            : (d < 2 ? moves(2) : moves(0) + moves(1)) != 0)
      return false;
  }
  return true;
}

}  // namespace

Overlay::Overlay(const Mesh& source, const Mesh& target) {
  const double tolerance = fills_its_box(source) ? rounded_input : between_chords;
  fetch(source, target, tolerance);
  close_.emplace(cells_, same_place);
  wide_.emplace(cells_, tolerance);
  for (int c = 0; c < count(target.cells); ++c) nestings_.push_back(find_nesting(target, c));
}

void Overlay::fetch(const Mesh& source, const Mesh& target, double tolerance) {
  const Communicator& communicator = target.communicator;
  constexpr int stride = boxes_per_rank + 1;  // the box around all comes first
  std::vector<Bounds> own(stride);
  for (int c = 0; c < count(target.cells); ++c) {  // cells that are close in memory are close in space
    const Bounds box = reach_of(target, c, 0);
    for (const int k : {0, 1 + share_owner(count(target.cells), c, boxes_per_rank)}) {
      own[k].include(box.lower);
      own[k].include(box.upper);
    }
  }
  const std::vector<Bounds> boxes = communicator.gather(own);
  sent_.resize(communicator.size());
  for (int c = 0; c < count(source.cells); ++c) {
    const auto meets = [box = reach_of(source, c, tolerance)](const Bounds& other) {
      return overlap(box, other);
    };
    for (int rank = 0; rank < count(sent_); ++rank) {
      const std::span theirs = std::span(boxes).subspan(static_cast<std::size_t>(rank) * stride, stride);
      if (meets(theirs[0]) && std::ranges::any_of(theirs.subspan(1), meets)) sent_[rank].push_back(c);
    }
  }
  const auto fetched = [&]<class Item>(const std::vector<Item>& items, std::size_t per_cell) {
    std::vector<std::vector<Item>> parts(sent_.size());
    for (int rank = 0; rank < count(parts); ++rank) {
      for (const int c : sent_[rank])
        std::copy_n(items.begin() + c * per_cell, per_cell, std::back_inserter(parts[rank]));
    }
    std::vector<Item> all;
    for (const std::vector<Item>& part : communicator.exchange(std::move(parts)))
      all.insert(all.end(), part.begin(), part.end());
    return all;
  };
  cells_.communicator = communicator;
  cells_.dimension = source.dimension;
  cells_.codimension = source.codimension;
  cells_.geometry_degree = source.geometry_degree;
  cells_.is_rational = source.is_rational;
  cells_.radial = source.radial;
  cells_.cells = fetched(source.cells, 1);
  cells_.nodes = fetched(source.nodes, source.nodes_per_cell());
  if (source.is_rational) cells_.weights = fetched(source.weights, source.nodes_per_cell());
}

std::optional<Overlay::Nesting> Overlay::find_nesting(const Mesh& target, int cell) const {
  const Shape shape = target.cells[cell].shape;
  const ReferenceCell& reference = reference_cell(shape);
  if (target.dimension != cells_.dimension) return std::nullopt;
  const std::optional<Location> centre = close_->find(map_at(target, cell, reference.centre()).place);
  if (!centre || cells_.cells[centre->cell].shape != shape) return std::nullopt;
  const int host = centre->cell;
  const std::span nodes = target.cell_nodes(cell);
  const Element& map = element(shape, Family::lagrange, target.geometry_degree);
  bool is_same = target.geometry_degree == cells_.geometry_degree;
  for (int n = 0; n < map.size() && is_same; ++n)
    is_same =
        nodes[n] == cells_.cell_nodes(host)[n] && target.node_weight(cell, n) == cells_.node_weight(host, n);
  if (is_same) return Nesting{host, {}};

  // Corners are rounded to multiples of this, so that those of a refinement become exact.
  constexpr double grid = 0x1p-36;
  Nesting nesting = {host, {}};
  for (int v = 0; v < count(reference.vertices); ++v) {
    const std::optional<Location> corner = reference_point(cells_, host, nodes[map.entity_nodes(v)[0]]);
    if (!corner || corner->outside > same_place) return std::nullopt;
    for (int d = 0; double& xi : nesting.corners.emplace_back())
      xi = grid * std::round(corner->reference[d++] / grid);
  }
  if (!keeps_spaces(shape, nesting.corners)) return std::nullopt;
  if (target.cells[cell].affine && cells_.cells[host].affine) return nesting;
  // Two polynomial maps agree if they do at the nodes of the higher degree. Rational ones get a degree more.
  const int degree =
      std::min(highest_degree(shape), std::max(target.geometry_degree, cells_.geometry_degree) +
                                          (target.is_rational || cells_.is_rational ? 1 : 0));
  const double width = bounds_of(cells_.cell_nodes(host)).longest_side();
  for (const Element::Node& node : element(shape, Family::lagrange, degree).nodes()) {
    if (distance(map_at(target, cell, node.point).place,
                 map_at(cells_, host, reference.image(nesting.corners, node.point)).place) >
        same_place * width)
      return std::nullopt;
  }
  return nesting;
}

std::optional<Location> Overlay::find(const Point& point, const std::optional<Point>& inside) const {
  // Of the way to `inside`: far above the search's tolerance, and too little to pass a cell.
  constexpr double step = 1e-6;
  Point moved = point;
  for (int d = 0; d < 3 && inside; ++d) moved[d] += step * ((*inside)[d] - point[d]);
  std::optional<Location> found = close_->find(moved);
  if (!found) return wide_->find(point);
  return inside ? reference_point(cells_, found->cell, point) : found;
}

}  // namespace lsfem::detail
