// Multipatch NURBS geometries for isogeometric analysis. With B-splines N_i, control points P_i and weights
// w_i, a patch is
//     x(t) = sum_i N_i(t) w_i P_i / W(t),    W(t) = sum_i N_i(t) w_i.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// Coordinates times the weight, then the weight.
using WeightedPoint = std::array<double, 4>;

/// Directions beyond the dimension have degree 0 and one control point.
struct NurbsPatch {
  [[nodiscard]] int size(int direction) const { return count(knots[direction]) - degrees[direction] - 1; }
  /// The knots around a span. Span s lies on the control points from s to s + degree.
  [[nodiscard]] std::span<const double> window(int direction, int span) const {
    return std::span(knots[direction]).subspan(span + 1, 2 * static_cast<std::size_t>(degrees[direction]));
  }
  /// The sum of the control points around a span, each times one factor for each direction.
  [[nodiscard]] WeightedPoint combine(const std::array<int, 3>& spans,
                                      const std::array<const double*, 3>& factors) const;
  /// At these fractions of the ranges of the parameters.
  [[nodiscard]] WeightedPoint at(const Point& fractions) const;

  std::array<int, 3> degrees = {0, 0, 0};
  std::array<std::vector<double>, 3> knots = {{{0, 1}, {0, 1}, {0, 1}}};
  std::vector<WeightedPoint> points;  // the first direction fastest
  int region_label = 0;
  std::array<int, most_facets> side_labels = {};
};

struct PatchSide {
  int patch;
  int side;  // 2 k + s lies at the start (s = 0) or end of direction k
};

/// Two sides that are one. Direction k of `first`'s patch runs along direction `axes[k]` of `second`'s.
struct Interface {
  PatchSide first;
  PatchSide second;
  std::array<int, 3> axes = {0, 1, 2};
  std::array<bool, 3> reversed = {};
};

/// A side that has no extent along a direction.
struct Collapse {
  PatchSide side;
  int direction;
};

struct NurbsGeometry {
  int dimension = 0;
  int space_dimension = 0;
  std::vector<NurbsPatch> patches;
  std::vector<Interface> interfaces;
  std::vector<Collapse> collapses;
  std::vector<Group> regions;
  std::vector<Group> boundaries;
};

/// Finds how the sides of each interface lie on each other, and which sides are collapsed, from the
/// patches themselves. Sides that do not match are an input error.
void connect_patches(NurbsGeometry& geometry);

}  // namespace lsfem::detail
