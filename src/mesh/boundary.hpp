// The sets of facets that boundary conditions are put on: physical groups of a mesh file, sides of a box or
// patch, and parts that the user selects by a formula.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "expression/expression.hpp"
#include "mesh/topology.hpp"

namespace lsfem::detail {

/// The named parts of the boundary. They may overlap, need not cover it, and may have facets inside the
/// domain.
class Boundary {
 public:
  /// One part for each facet group of the mesh. Collective.
  Boundary(const Mesh& mesh, const Topology& topology);

  /// Adds the part whose facets have a centre where `test` is not zero. Collective.
  void add_part(const std::string& name, const Expression& test);

  /// This rank's boundary facets, without those on an axis.
  [[nodiscard]] const std::vector<Side>& sides() const { return sides_; }
  /// Those, and then all sides of each inner facet that is in a group, or on a curve or surface.
  [[nodiscard]] const std::vector<Side>& all_sides() const { return all_sides_; }
  [[nodiscard]] bool is_inner(Side side) const { return inner_.contains(side); }
  [[nodiscard]] const std::vector<Group>& parts() const { return parts_; }
  /// A part's title, with its number if another part has that title too.
  [[nodiscard]] std::string key(int part) const { return group_key(parts_, part); }
  /// The indices into `all_sides` of a part's sides on this rank.
  [[nodiscard]] const std::vector<int>& members(int part) const { return members_[part]; }
  /// The same with those inner sides alone whose cells are in the first region that all the part's facets
  /// touch. If it has inner facets and no such region, there is nothing. Collective.
  [[nodiscard]] std::optional<std::vector<int>> facing_out(int part) const;
  /// The number of a part's sides on all ranks.
  [[nodiscard]] GlobalIndex total(int part) const { return totals_[part]; }
  /// Whether it is one side of a periodic interface, whose facets are inner ones.
  [[nodiscard]] bool is_periodic(int part) const;
  [[nodiscard]] bool is_from_mesh(int part) const { return part < count(mesh_.facet_groups); }

 private:
  void add(Group part, std::vector<int> members);

  const Mesh& mesh_;
  const Topology& topology_;
  std::vector<Side> sides_;
  std::vector<Side> all_sides_;
  std::set<Side> inner_;
  std::vector<Group> parts_;
  std::vector<std::vector<int>> members_;
  std::vector<GlobalIndex> totals_;
};

}  // namespace lsfem::detail
