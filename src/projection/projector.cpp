#include "projection/projector.hpp"

#include "base/error.hpp"
#include "projection/hpk.hpp"

namespace lsfem::detail {

RuleMaker projection_rules(const Mesh& mesh, int degree, Projection projection) {
  if (projection == Projection::interpolate) return node_rules(degree, mesh.most_raise);
  // One more than the mass matrix of an affine cell needs, since the data are no polynomials.
  constexpr int extra_points = 2;
  return rules_of(
      {Quadrature::gauss,
       projection == Projection::hpk ? hpk_points(degree) : degree + extra_points + mesh.geometry_degree / 2,
       mesh.most_raise});
}

std::vector<bool> dofs_on(const Space& space, int block, const SideGroups& groups) {
  LocalVector marks(space.local_size());
  std::map<std::pair<CellKind, int>, std::vector<int>> nodes;
  for (const std::vector<Side>& sides : groups) {
    for (const auto& [cell, facet] : sides) {
      const CellKind kind = space.mesh().cells[cell].kind();
      const auto [entry, is_new] = nodes.try_emplace({kind, facet});
      if (is_new) entry->second = space.element(kind, block).nodes_on(facet);
      for (const int node : entry->second)
        marks[space.cell_dofs(cell)[space.cell_offset(kind, block) + node]] = 1;
    }
  }
  space.sum_over_ranks(marks);
  return {marks.begin(), marks.end()};
}

std::unique_ptr<Projector> make_projector(const Space& space, int block, const SideGroups& groups,
                                          Projection projection) {
  if (const std::string cause = outside_range(projection, space.basis()); !cause.empty())
    throw input_error("{}", cause);
  if (space.basis().most_raise > 0 && fixes_end_derivatives(projection))
    throw input_error("{} needs one degree on all cells; use llsq_weighted", word_for(projection));
  if (projection == Projection::lsq) return make_global_fit(space, block, groups);
  if (projection == Projection::interpolate && space.splines() != nullptr)
    return make_greville_interpolation(space, block, groups);
  return make_local_fit(space, block, groups, projection);
}

}  // namespace lsfem::detail
