// The sets of facets that boundary conditions are put on: physical groups of a mesh file, sides of a box or
// patch, and parts that the user selects by a formula.
#pragma once

#include <string>
#include <vector>

#include "expression/expression.hpp"
#include "mesh/topology.hpp"

namespace lsfem::detail {

/// The named parts of the boundary. They may overlap, and need not cover it.
class Boundary {
 public:
  /// One part for each facet group of the mesh. Collective.
  Boundary(const Mesh& mesh, const Topology& topology);

  /// Adds the part whose facets have a centre where `test` is not zero. Collective.
  void add_part(const std::string& name, const Expression& test);

  /// This rank's boundary facets.
  [[nodiscard]] const std::vector<Side>& sides() const { return sides_; }
  [[nodiscard]] const std::vector<Group>& parts() const { return parts_; }
  /// A part's title, with its number if another part has that title too.
  [[nodiscard]] std::string key(int part) const;
  /// The indices into `sides` of a part's facets on this rank.
  [[nodiscard]] const std::vector<int>& members(int part) const { return members_[part]; }
  /// The number of a part's facets on all ranks. It is 0 for a group inside the domain.
  [[nodiscard]] GlobalIndex total(int part) const { return totals_[part]; }
  [[nodiscard]] bool is_from_mesh(int part) const { return part < count(mesh_.facet_groups); }

 private:
  void add(Group part, std::vector<int> members);

  const Mesh& mesh_;
  std::vector<Side> sides_;
  std::vector<Group> parts_;
  std::vector<std::vector<int>> members_;
  std::vector<GlobalIndex> totals_;
};

}  // namespace lsfem::detail
