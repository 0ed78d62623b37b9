// A k-d tree, for the scattered points in a box and for those nearest to a place.
#pragma once

#include <vector>

#include "base/numeric.hpp"

namespace lsfem::detail {

class PointTree {
 public:
  /// Open.
  struct Box {
    Point lower = {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
    Point upper = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
  };
  struct Neighbour {
    bool operator<(const Neighbour& other) const {
      return std::pair(square, point) < std::pair(other.square, other.point);
    }

    double square;  // of the distance
    int point;
  };

  PointTree(std::vector<Point> points, int dimension);

  [[nodiscard]] const Point& operator[](int point) const { return points_[point]; }
  /// Up to `most` of the points in a box, the nearest first.
  [[nodiscard]] std::vector<Neighbour> nearest(const Point& place, int most, const Box& box) const;
  /// All points in a box, in no order.
  [[nodiscard]] std::vector<int> within(const Box& box) const;

 private:
  struct Search;
  void build(int node, int begin, int end);
  void visit(int node, int begin, int end, Search& search) const;

  std::vector<Point> points_;
  int dimension_;
  std::vector<int> order_;
  std::vector<Box> boxes_;  // node k has the halves 2 k and 2 k + 1
};

}  // namespace lsfem::detail
