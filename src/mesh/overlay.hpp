// The cells of another mesh, the source, that lie on this rank's cells of a target mesh. Either mesh may be
// partitioned in any way. A target cell that is a source cell, or an affine piece of one, is recognised once.
// Only the points of other cells need a search.
#pragma once

#include <optional>
#include <vector>

#include "base/non_copyable.hpp"
#include "mesh/locate.hpp"

namespace lsfem::detail {

class Overlay : NonCopyable {
 public:
  /// A target cell that is the image of an affine map into a source cell of its shape. The map keeps the
  /// shape's polynomial spaces.
  struct Nesting {
    int cell;
    std::vector<Point> corners;  // in the source's reference cell; none if the cells are the same
  };

  /// Collective.
  Overlay(const Mesh& source, const Mesh& target);

  /// The source's cells that this rank has fetched.
  [[nodiscard]] const Mesh& cells() const { return cells_; }
  /// For each rank, the cells of the source that went there from here. They arrive in the order of the ranks.
  [[nodiscard]] const std::vector<std::vector<int>>& sent() const { return sent_; }

  [[nodiscard]] const std::optional<Nesting>& nesting(int target_cell) const {
    return nestings_[target_cell];
  }
  /// Where a point lies among `cells`. On a facet, the cell is that on the side of `inside`.
  [[nodiscard]] std::optional<Location> find(const Point& point,
                                             const std::optional<Point>& inside = {}) const;

 private:
  void fetch(const Mesh& source, const Mesh& target, double tolerance);
  [[nodiscard]] std::optional<Nesting> find_nesting(const Mesh& target, int cell) const;

  Mesh cells_;
  std::vector<std::vector<int>> sent_;
  std::optional<PointSearch> close_;
  std::optional<PointSearch> wide_;
  std::vector<std::optional<Nesting>> nestings_;
};

}  // namespace lsfem::detail
