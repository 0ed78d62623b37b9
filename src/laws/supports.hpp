// The essential conditions of a system: on facets, on the axis of a body of revolution, and at the nodes of
// the mesh's groups of points and curves.
#pragma once

#include "laws/system.hpp"

namespace lsfem::detail::laws {

/// A vertex or an edge of a local cell, by its number in the reference cell.
struct CellEntity {
  int cell;
  int entity;
};

/// Those that lie on a support. Refuses one that the cells do not touch. Collective, as are all below.
std::vector<CellEntity> entities_on(const Mesh& mesh, const Support& support);

/// For each local dof, 1 if it is a block's on one of these, and else 0.
LocalVector mark_dofs(const Space& space, int block, const std::vector<CellEntity>& entities);

/// `entities` has those of each support. It and the system must outlast the result.
EssentialConditions essential_conditions(const System& system,
                                         const std::vector<std::vector<CellEntity>>& entities,
                                         const Settings& settings);

/// Fixes the dofs that have a mark to their entries of `values`, in the place of any earlier value.
void fix_marked(const LocalVector& marks, const LocalVector& values, FixedValues& fixed);

/// Of a vertex of a cell.
Point vertex_position(const Mesh& mesh, int cell, int vertex);

}  // namespace lsfem::detail::laws
