#include "expression/point_tree.hpp"

#include <algorithm>
#include <numeric>

namespace lsfem::detail {
namespace {

constexpr int points_per_leaf = 16;

}  // namespace

struct PointTree::Search {
  /// The square of the distance to the part of a closed box that lies in `box`.
  [[nodiscard]] double to(const Point& lower, const Point& upper) const {
    double sum = 0;
    for (int d = 0; d < 3; ++d) {
      if (upper[d] <= box.lower[d] || lower[d] >= box.upper[d]) return HUGE_VAL;
      const double gap = std::max({lower[d] - place[d], place[d] - upper[d], 0.0});
      sum += gap * gap;
    }
    return sum;
  }
  [[nodiscard]] double worst() const { return count(heap) < most ? HUGE_VAL : heap[0].square; }

  Point place;
  int most;
  Box box;
  std::vector<Neighbour> heap = {};
};

PointTree::PointTree(std::vector<Point> points, int dimension)
    : points_(std::move(points)),
      dimension_(dimension),
      order_(points_.size()),
      boxes_(4 * points_.size() / points_per_leaf + 4) {
  std::iota(order_.begin(), order_.end(), 0);
  build(1, 0, count(order_));
}

void PointTree::build(int node, int begin, int end) {
  Box& box = boxes_[node] = {points_[order_[begin]], points_[order_[begin]]};
  int longest = 0;
  for (int d = 0; d < dimension_; ++d) {
    for (int k = begin; k < end; ++k) {
      box.lower[d] = std::min(box.lower[d], points_[order_[k]][d]);
      box.upper[d] = std::max(box.upper[d], points_[order_[k]][d]);
    }
    if (box.upper[d] - box.lower[d] > box.upper[longest] - box.lower[longest]) longest = d;
  }
  if (end - begin <= points_per_leaf) return;
  const int middle = (begin + end) / 2;
  std::nth_element(order_.begin() + begin, order_.begin() + middle, order_.begin() + end,
                   [&](int a, int b) { return points_[a][longest] < points_[b][longest]; });
  build(2 * node, begin, middle);
  build(2 * node + 1, middle, end);
}

void PointTree::visit(int node, int begin, int end, Search& search) const {
  const auto to = [&](int part) { return search.to(boxes_[part].lower, boxes_[part].upper); };
  if (to(node) >= search.worst()) return;
  if (end - begin > points_per_leaf) {
    const std::array<int, 3> ends = {begin, (begin + end) / 2, end};
    const int first = to(2 * node) <= to(2 * node + 1) ? 0 : 1;
    for (const int half : {first, 1 - first}) visit(2 * node + half, ends[half], ends[half + 1], search);
    return;
  }
  for (int k = begin; k < end; ++k) {
    const double square = search.to(points_[order_[k]], points_[order_[k]]);
    if (square >= search.worst()) continue;
    search.heap.push_back({square, order_[k]});
    std::push_heap(search.heap.begin(), search.heap.end());
    if (count(search.heap) <= search.most) continue;
    std::pop_heap(search.heap.begin(), search.heap.end());
    search.heap.pop_back();
  }
}

std::vector<int> PointTree::within(const Box& box) const {
  const Search search{{}, 0, box};
  std::vector<int> found;
  for (std::vector<std::array<int, 3>> open = {{1, 0, count(order_)}}; !open.empty();) {
    const auto [node, begin, end] = open.back();
    open.pop_back();
    if (search.to(boxes_[node].lower, boxes_[node].upper) == HUGE_VAL) continue;
    if (end - begin > points_per_leaf) {
      open.push_back({2 * node, begin, (begin + end) / 2});
      open.push_back({2 * node + 1, (begin + end) / 2, end});
      continue;
    }
    std::copy_if(order_.begin() + begin, order_.begin() + end, std::back_inserter(found),
                 [&](int point) { return search.to(points_[point], points_[point]) < HUGE_VAL; });
  }
  return found;
}

std::vector<PointTree::Neighbour> PointTree::nearest(const Point& place, int most, const Box& box) const {
  Search search{place, most, box};
  visit(1, 0, count(order_), search);
  std::sort_heap(search.heap.begin(), search.heap.end());
  return search.heap;
}

}  // namespace lsfem::detail
