#include "mesh/locate.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <bit>
#include <numeric>

#include "base/error.hpp"
#include "base/text.hpp"
#include "mesh/geometry.hpp"

namespace lsfem::detail {
namespace {

/// In cell widths: a point no further out is inside but for rounding, so the search may end.
constexpr double inside_cell = 1e-12;

/// Sends each item to all ranks whose search may find its `place`, and returns what each rank sent here.
template <class Item>
std::vector<std::vector<Item>> send_to_places(const Communicator& communicator, const PointSearch& search,
                                              const std::vector<Item>& items) {
  const std::vector<Bounds> reaches = communicator.gather(std::vector{search.reach()});
  std::vector<std::vector<Item>> sent(reaches.size());
  for (const Item& item : items) {
    for (int rank = 0; rank < count(sent); ++rank) {
      if (reaches[rank].holds(item.place)) sent[rank].push_back(item);
    }
  }
  return communicator.exchange(std::move(sent));
}

}  // namespace

std::optional<Location> reference_point(const Mesh& mesh, int cell, const Point& target) {
  // Enough for the linear convergence beside a point where the map is singular.
  constexpr int most_steps = 60;
  // A miss, in cell widths, that is little more than rounding.
  constexpr double hit = 1e-13;
  // In reference coordinates: short against the cell, over which a curved map's Jacobian changes.
  constexpr double longest_step = 0.5;
  // How far xi may leave [0, 1]: beyond the tolerances of searches, yet near, since the map may fold outside.
  constexpr double neighbourhood = 0.5;
  // Convergence is quadratic, so a step this short leaves an error of the size of rounding.
  constexpr double last_step = 1e-8;
  // Off a curve or surface, in cell widths: a distance up to this counts as no more than rounded input.
  constexpr double off_surface = 1e-3;
  // The share of a step that is left when the clamp has taken practically all of it.
  constexpr double stalled = 1e-3;
  const Shape shape = mesh.cells[cell].shape;
  // Nodes are taken relative to the first, so that a cell far from the origin loses no digits.
  const Point& origin = mesh.cell_nodes(cell)[0];
  const Eigen::Vector3d wanted(target[0] - origin[0], target[1] - origin[1], target[2] - origin[2]);
  Point xi = reference_cell(shape).centre();
  for (int iteration = 0; iteration < most_steps; ++iteration) {
    const MapAt map = map_at(mesh, cell, xi, origin);
    const Eigen::Vector3d miss = Eigen::Vector3d(map.place.data()) - wanted;
    const Eigen::Matrix3d& jacobian = map.jacobian;
    const double size = jacobian.norm();
    if (miss.norm() <= hit * size)
      return Location{cell, xi, reference_cell(shape).outside(xi)};  // also where the map is singular
    // On a curve or surface, the step is that of least squares.
    const Eigen::Matrix3d left =
        mesh.codimension > 0 ? Eigen::Matrix3d(jacobian.transpose()) : Eigen::Matrix3d::Identity();
    Eigen::Matrix3d square = left * jacobian;
    for (int d = mesh.dimension; d < 3; ++d) square(d, d) = 1;
    const Eigen::Vector3d step = square.inverse() * (left * miss);
    if (!step.allFinite()) break;
    const bool is_affine = mesh.cells[cell].affine;
    const double damping = is_affine ? 1 : std::min(1.0, longest_step / step.norm());
    const Point before = xi;
    for (int d = 0; d < mesh.dimension; ++d)
      xi[d] = std::clamp(xi[d] - damping * step[d], -neighbourhood, 1 + neighbourhood);
    if (step.norm() < last_step || is_affine) {
      const double outside = reference_cell(shape).outside(xi);
      const double off = (miss - jacobian * step).norm() / size;
      return Location{cell, xi,
                      mesh.codimension == 0
                          ? outside
                          : std::max(outside, off > off_surface ? off : off * rounded_input / off_surface)};
    }
    if (distance(before, xi) < stalled * damping * step.norm()) break;  // held at the edge
  }
  return std::nullopt;
}

Bounds reach_of(const Mesh& mesh, int cell, double tolerance) {
  // A curved cell may reach beyond its nodes' box; this share of the box must be large against that.
  constexpr double curved_bulge = 0.2;
  Bounds box = bounds_of(mesh.cell_nodes(cell));
  const double bulge = mesh.geometry_degree > 1 && !mesh.cells[cell].affine ? curved_bulge : 0;
  const double margin = bulge * box.longest_side();
  for (int d = 0; d < 3; ++d) {
    const double room =
        margin + tolerance * (mesh.codimension > 0 ? box.longest_side() : box.upper[d] - box.lower[d]);
    box.lower[d] -= room;
    box.upper[d] += room;
  }
  return box;
}

PointSearch::PointSearch(const Mesh& mesh, double tolerance)
    : mesh_(mesh),
      tolerance_(tolerance),
      cells_(mesh.cells.size()),
      tree_(2 * std::bit_ceil(mesh.cells.size())) {
  std::vector<Bounds> boxes(cells_.size());
  for (int c = 0; c < count(boxes); ++c) boxes[c] = reach_of(mesh, c, tolerance);
  std::iota(cells_.begin(), cells_.end(), 0);
  if (!cells_.empty()) build(1, cells_, boxes);
}

void PointSearch::build(int node, std::span<int> cells, const std::vector<Bounds>& boxes) {
  Bounds& all = tree_[node];
  if (cells.size() == 1) {
    all = boxes[cells[0]];
    return;
  }
  constexpr int samples = 8;  // which show the longest side well enough
  for (int k = 0; k < count(cells); k += 1 + count(cells) / samples) all.include(boxes[cells[k]].lower);
  int axis = 0;
  while (axis < 2 && all.upper[axis] - all.lower[axis] < all.longest_side()) ++axis;
  std::ranges::nth_element(cells, cells.begin() + count(cells) / 2, {},
                           [&](int c) { return boxes[c].lower[axis] + boxes[c].upper[axis]; });
  build(2 * node, cells.first(cells.size() / 2), boxes);
  build(2 * node + 1, cells.subspan(cells.size() / 2), boxes);
  all = tree_[2L * node];
  all.include(tree_[2L * node + 1].lower);
  all.include(tree_[2L * node + 1].upper);
}

void PointSearch::search(int node, std::span<const int> cells, const Point& point,
                         std::optional<Location>& best) const {
  if ((best && best->outside < inside_cell) || !tree_[node].holds(point)) return;
  if (cells.size() > 1) {
    search(2 * node, cells.first(cells.size() / 2), point, best);
    search(2 * node + 1, cells.subspan(cells.size() / 2), point, best);
  } else if (const auto location = reference_point(mesh_, cells[0], point)) {
    if (location->outside <= (best ? best->outside : tolerance_)) best = location;
  }
}

std::optional<Location> PointSearch::find(const Point& point) const {
  std::optional<Location> best;
  if (last_box_.holds(point)) best = reference_point(mesh_, last_, point);
  if (best && best->outside < inside_cell) return best;
  best.reset();
  search(1, cells_, point, best);
  if (best) last_box_ = bounds_of(mesh_.cell_nodes(last_ = best->cell));
  return best;
}

std::vector<double> sample_anywhere(const Mesh& mesh, const std::vector<Point>& points, double tolerance,
                                    const std::function<double(const Location&)>& value) {
  struct Question {
    Point place;
    int number;
  };
  struct Answer {
    int number;
    double value;
    double outside;
  };
  // A first search that allows for rounding alone tries few cells, and finds most points.
  constexpr double tight = 1e-9;
  const PointSearch wide(mesh, tolerance);
  std::optional<PointSearch> close;
  if (tolerance > tight) close.emplace(mesh, tight);
  std::vector<Question> own(points.size());
  for (int k = 0; k < count(points); ++k) own[k] = {points[k], k};
  const auto questions = send_to_places(mesh.communicator, wide, own);
  std::vector<std::vector<Answer>> answers(questions.size());
  for (int rank = 0; rank < count(questions); ++rank) {
    for (const auto& [point, number] : questions[rank]) {
      std::optional<Location> location = close ? close->find(point) : std::nullopt;
      if (!location) location = wide.find(point);
      if (location) answers[rank].push_back({number, value(*location), location->outside});
    }
  }
  std::vector<double> values(points.size(), NAN);
  std::vector<double> outside(points.size(), HUGE_VAL);
  for (const std::vector<Answer>& list : mesh.communicator.exchange(std::move(answers))) {
    for (const Answer& answer : list) {
      if (answer.outside >= outside[answer.number]) continue;
      values[answer.number] = answer.value;
      outside[answer.number] = answer.outside;
    }
  }
  return values;
}

std::vector<std::pair<int, Parcel>> deliver(const Mesh& mesh, const std::vector<Parcel>& parcels) {
  const PointSearch search(mesh, rounded_input);
  std::vector<std::pair<int, Parcel>> delivered;
  for (const std::vector<Parcel>& list : send_to_places(mesh.communicator, search, parcels)) {
    for (const Parcel& parcel : list) {
      if (const auto location = search.find(parcel.place)) delivered.emplace_back(location->cell, parcel);
    }
  }
  return delivered;
}

std::vector<std::optional<Location>> locate(const Mesh& mesh, const std::vector<Point>& points) {
  if (points.empty()) return {};

  // In cell widths: large against the gap between a curved facet and the boundary that it approximates.
  constexpr double for_curved_facets = 1e-2;
  const PointSearch search(mesh, mesh.geometry_degree > 1 ? for_curved_facets : rounded_input);
  std::vector<std::optional<Location>> locations;
  for (const Point& point : points) {
    std::optional<Location>& location = locations.emplace_back(search.find(point));
    if (location && mesh.cells[location->cell].affine && location->outside > rounded_input) location.reset();
    if (!mesh.communicator.any(location.has_value())) {
      const Bounds bounds = bounding_box(mesh);
      throw input_error("the point {} is outside the domain, which lies between {} and {}",
                        format_point(point, mesh.space_dimension()),
                        format_point(bounds.lower, mesh.space_dimension()),
                        format_point(bounds.upper, mesh.space_dimension()));
    }
    if (mesh.communicator.rank_of_min(location ? location->outside : HUGE_VAL) != mesh.communicator.rank())
      location.reset();
  }
  return locations;
}

}  // namespace lsfem::detail
