#include "space/hanging_nodes.hpp"

#include <algorithm>
#include <bit>
#include <set>

#include "space/facet_restriction.hpp"
#include "space/lowest_degree.hpp"

namespace lsfem::detail {
namespace {

using Masters = std::vector<Dependencies::Term>;

/// The local dofs of a block on a side, each with the sign that makes it a value or an outflow.
std::vector<std::pair<int, double>> signed_dofs(const Space& space, int block, Side side) {
  const CellKind kind = space.mesh().cells[side.cell].kind();
  std::vector<std::pair<int, double>> dofs;
  for (const int node : space.element(kind, block).nodes_on(side.facet)) {
    const int function = space.cell_offset(kind, block) + node;
    const double sign =
        space.families()[block] == Family::lagrange ? 1 : outward_sign(kind.shape, side.facet);
    dofs.emplace_back(space.cell_dofs(side.cell)[function],
                      std::ranges::binary_search(space.negated(side.cell), function) ? -sign : sign);
  }
  return dofs;
}

/// A fine side sets the dofs of all degrees on its entities, for a cell may touch one of them alone.
void hang_values(const Space& space, int block, const IrregularSide& fine, const Masters& masters,
                 Dependencies& dependencies) {
  const auto [cell, facet] = fine.side;
  const Shape shape = space.mesh().cells[cell].shape;
  const ReferenceCell& reference = reference_cell(shape);
  const std::vector<int>& corners = reference.entities[reference.facets[facet].entity].vertices;
  const auto is_coarse_vertex = [&](int vertex) {
    return fine.corners[std::ranges::find(corners, vertex) - corners.begin()] <
           count(reference_cell(fine.coarse_kind.shape).vertices);
  };
  for (const int entity : reference.facets[facet].closure) {
    if (std::ranges::all_of(reference.entities[entity].vertices, is_coarse_vertex)) continue;
    for (std::uint64_t rest = space.raises_at(block, cell, entity); rest != 0; rest &= rest - 1) {
      const Element& own = space.element({shape, std::countr_zero(rest)}, block);
      const Matrix& weights = restriction_to(fine, own, space.element(fine.coarse_kind, block));
      const std::vector<int> rows = own.nodes_on(facet);
      for (int k = 0; const int dof : space.entity_dofs(block, cell, entity, std::countr_zero(rest))) {
        const auto row = std::ranges::lower_bound(rows, own.entity_nodes(entity)[k++]) - rows.begin();
        dependencies.set(dof, masters, weights, static_cast<int>(row));
      }
    }
  }
}

void hang_fluxes(const Space& space, int block, const IrregularSide& side, const Masters& masters,
                 Dependencies& dependencies) {
  const Matrix& weights = outflow_weights(space.mesh(), space.basis(), side);
  for (int k = 0; const auto& [dof, sign] : signed_dofs(space, block, side.side)) {
    if (!is_flux_master(side, weights, k)) dependencies.set(dof, masters, weights, k, sign);
    ++k;
  }
}

/// What this rank's own irregular sides give.
void hang_block(const Space& space, int block, Dependencies& dependencies) {
  const bool is_flux = space.families()[block] == Family::raviart_thomas;
  const std::set cuts(space.basis().cuts.begin(), space.basis().cuts.end());
  std::vector<IrregularSide> sides = space.topology().irregular();
  std::erase_if(sides, [&](const IrregularSide& own) {
    const bool has_one_degree = space.basis().degree_at(own.least_raise) == space.highest_degree();
    return own.kind == IrregularSide::junction || (own.is_whole && (!is_flux || has_one_degree)) ||
           (is_flux && cuts.contains({own.side.cell, own.side.facet}));
  });
  std::vector<std::pair<EntityKey, Masters>> offers;
  for (const IrregularSide& own : sides) {
    Masters& masters = offers.emplace_back(own.family, Masters()).second;
    if (own.kind != IrregularSide::coarse) continue;
    for (const auto& [dof, sign] : signed_dofs(space, block, own.side))
      masters.push_back({dependencies.global(dof), sign});
  }
  for (int s = 0; const auto& lists : meet(space.communicator(), offers)) {
    const bool is_fine = sides[s].kind == IrregularSide::fine;
    const Masters& masters =
        is_fine ? *std::ranges::max_element(lists, {}, &Masters::size) : offers[s].second;
    if (is_flux) hang_fluxes(space, block, sides[s], masters, dependencies);
    if (!is_flux && is_fine) hang_values(space, block, sides[s], masters, dependencies);
    ++s;
  }
}

}  // namespace

ConstraintEntries hanging_node_constraints(const Space& space) {
  Dependencies dependencies(space);
  for (int block = 0; block < space.blocks(); ++block) {
    hang_block(space, block, dependencies);
    if (space.basis().most_raise > 0 && space.families()[block] == Family::lagrange)
      tie_to_lowest_degrees(space, block, dependencies);
  }
  return std::move(dependencies).resolved();
}

}  // namespace lsfem::detail
