// Periodic boundaries. A periodic interface joins two groups of facets that a shift or a rotation maps onto
// each other. The topology then takes an entity and its image for one, so every space and solver is periodic
// without knowing. Each rank keeps the vertices of all periodic interfaces, but of no other facet.
#pragma once

#include <map>
#include <set>

#include "base/sharing.hpp"
#include "mesh/mesh.hpp"

namespace lsfem::detail {

class Periodicity {
 public:
  /// Of an entity, in the order of its reference cell, and then -1.
  using Vertices = Sharing::Key;

  /// Joins two of a mesh's facet groups, or refuses them with a place where they differ. Collective.
  void join(const Mesh& mesh, int kept, int joined);

  /// The same on a mesh in which cells were halved, alike on both sides of each periodic interface.
  /// Collective.
  [[nodiscard]] Periodicity after_halving(const Mesh& fine) const;

  /// The vertices that an entity has on the side of each periodic interface that is kept.
  [[nodiscard]] Vertices image(Vertices vertices) const;
  [[nodiscard]] bool holds(int group) const { return groups_.contains(group); }
  /// Whether a periodic interface turns, so that the components of a vector differ on its two sides.
  [[nodiscard]] bool is_rotated() const { return is_rotated_; }
  /// Whether a periodic interface changes this coordinate, in a domain of this length.
  [[nodiscard]] bool moves_along(int direction, double length) const;
  /// The point itself, and where the periodic interfaces take it, each forward, back or not at all.
  [[nodiscard]] std::vector<Point> copies(const Point& point) const;
  /// One for each periodic interface.
  [[nodiscard]] const std::vector<std::string>& descriptions() const { return descriptions_; }

 private:
  struct PeriodicInterface {
    std::set<Vertices> entities;  // of the joined side, each with its vertices in ascending order
    std::map<GlobalIndex, GlobalIndex> images;
    Eigen::Matrix3d rotation;
    Eigen::Vector3d from;
    Eigen::Vector3d to;
    int joined;  // the group
  };

  std::vector<PeriodicInterface> interfaces_;
  std::set<int> groups_;
  std::vector<std::string> descriptions_;
  bool is_rotated_ = false;
  Point largest_shift_ = {};
};

}  // namespace lsfem::detail
