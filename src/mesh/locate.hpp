// Point location, for probes and for interpolation between meshes: the cell that holds a point x, and the
// reference coordinates that solve x(xi) = x, by Newton's method.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// In cell widths: large against the error of a boundary point that is typed with few digits.
inline constexpr double rounded_input = 1e-5;

struct Location {
  int cell;
  Point reference;
  double outside;  // how far beyond the cell, in its widths; negative inside
};

/// Inverts a cell's map by Newton's method, without leaving the cell's neighbourhood.
std::optional<Location> reference_point(const Mesh& mesh, int cell, const Point& target);

/// A box that holds a cell, and all that lies up to `tolerance` of its widths beyond it.
Bounds reach_of(const Mesh& mesh, int cell, double tolerance);

/// Finds points in this rank's cells, through a tree of their bounding boxes.
class PointSearch {
 public:
  /// Points up to `tolerance` cell widths beyond a cell may be found in it.
  PointSearch(const Mesh& mesh, double tolerance);

  /// The cell that the point lies in, or else is least outside of.
  [[nodiscard]] std::optional<Location> find(const Point& point) const;
  /// Holds every point that can be found.
  [[nodiscard]] const Bounds& reach() const { return tree_[1]; }

 private:
  void build(int node, std::span<int> cells, const std::vector<Bounds>& boxes);
  void search(int node, std::span<const int> cells, const Point& point, std::optional<Location>& best) const;

  const Mesh& mesh_;
  double tolerance_;
  std::vector<int> cells_;
  std::vector<Bounds> tree_;  // node k has the halves 2 k and 2 k + 1
  mutable int last_ = -1;     // the cell of the last point, which often holds the next
  mutable Bounds last_box_ = {};
};

/// For each of this rank's own points, `value` at its location, on whichever rank that is. Points more than
/// `tolerance` cell widths outside the mesh get NaN. Collective.
std::vector<double> sample_anywhere(const Mesh& mesh, const std::vector<Point>& points, double tolerance,
                                    const std::function<double(const Location&)>& value);

/// What a cell of one mesh says to the cell of another that holds a place.
struct Parcel {
  Point place;
  double size;
  double amount = 0;
};

/// Returns those that this rank's cells get, each with its cell. One on a facet may reach several ranks.
/// Collective.
std::vector<std::pair<int, Parcel>> deliver(const Mesh& mesh, const std::vector<Parcel>& parcels);

/// Finds each point on exactly one rank; the others get nothing for it. A point on the boundary counts
/// as inside, and so does one just beyond a curved facet, which only approximates the true boundary.
/// Any other point outside is an input error. Collective.
std::vector<std::optional<Location>> locate(const Mesh& mesh, const std::vector<Point>& points);

}  // namespace lsfem::detail
