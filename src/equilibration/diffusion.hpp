// What equilibration needs to know of -div(mu grad u) + sigma u = f.
#pragma once

#include "equilibration/policy.hpp"
#include "mesh/fine_rules.hpp"
#include "projection/lifting.hpp"
#include "solver/settings.hpp"
#include "system/conductivity.hpp"
#include "system/fields.hpp"

namespace lsfem::detail {

/// Expressions may hold u, which is block 0 of the space. The flux is block 1.
struct Diffusion {
  /// Facets with a Neumann or Robin condition.
  struct Wall {
    std::vector<Side> sides;
    Expression outflow;   // the w . n that is asked for, A u - G
    Expression transfer;  // A, which is not negative
    bool is_sheet =
        false;  // inside the domain, with half the data on each side. The jump of w . n is then a constraint.
  };

  /// G = J^T mu^-1 J / |det J|: the flux's energy is w_ref^T G w_ref on the reference cell.
  [[nodiscard]] Expression metric(const CellMap& map, int i, int j) const {
    return diffusion.inverse_form(map.tangents[i], map.tangents[j], 1 / map.cell_measure);
  }
  [[nodiscard]] Expression inverse_metric(const CellMap& map, int i, int j) const {
    return diffusion.form(map.inverse[i], map.inverse[j], map.cell_measure);
  }

  Conductivity diffusion;
  Expression reaction;    // sigma, which is not negative
  Expression net_source;  // f - sigma u
  std::vector<Wall> walls = {};
  std::vector<FacetData> dirichlet = {};
  /// Both sides of each, with the H of w . n = H [u]. Each side has half of the energy H [u]^2.
  std::vector<FacetData> contacts = {};
  /// What w . n misses of H [u] is weighed as if H were at least this, for it cannot fall below rounding.
  double least_conductance = 0;
};

inline Pack least_of(const Column& column, int points) {
  Pack least = column[0];
  for (int q = 1; q < points && !column.uniform; ++q) least = column[q] < least ? column[q] : least;
  return least;
}

/// The points in each direction that the next has in cells beyond those of the equations.
inline int extra_cell_points(const Space& space) {
  return space.global_size() <= policy::most_dofs_for_fine_rules ? policy::fine_rule_points : 1;
}

/// For the data's moments and for the bound: the two must agree on each cell's total.
inline RuleMaker equilibration_rules(const Space& space) {
  return [on_facets = finer_rule(space, policy::fine_rule_points),
          on_cells = finer_rule(space, extra_cell_points(space))](Shape shape, int facet) {
    return make_rule(shape, facet, facet == whole_cell ? on_cells : on_facets);
  };
}

}  // namespace lsfem::detail
