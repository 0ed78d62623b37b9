// What equilibration needs to know of a balance law div w = s, such as -div(mu grad u) + b . grad u + sigma u
// = f: the flux that the solved fields give, the source, and the metric mu^-1.
#pragma once

#include "cut_cell/cut_rules.hpp"
#include "equilibration/policy.hpp"
#include "projection/lifting.hpp"
#include "solver/settings.hpp"
#include "system/conductivity.hpp"
#include "system/fields.hpp"

namespace lsfem::detail {

/// Expressions may depend on any field of the space.
struct BalanceLaw {
  /// Facets with a Neumann or Robin condition.
  struct Wall {
    std::vector<Side> sides;
    Expression outflow;   // the w . n that is asked for, A u - G
    Expression slope;     // A, which is not negative
    Expression transfer;  // the weight of u^2 in the norm of the error, at most A
    /// Inside the domain, with half the data on each side. The jump of w . n is then a constraint.
    bool is_interface_source = false;
  };

  /// G = J^T mu^-1 J / |det J|: the flux's energy is w_ref^T G w_ref on the reference cell.
  [[nodiscard]] Expression metric(const CellMap& map, int i, int j) const {
    return diffusion.inverse_form(map.tangents[i], map.tangents[j], 1 / map.cell_measure);
  }
  [[nodiscard]] Expression inverse_metric(const CellMap& map, int i, int j) const {
    return diffusion.form(map.inverse[i], map.inverse[j], map.cell_measure);
  }

  Conductivity diffusion;
  VectorExpression flux;                 // -mu grad u
  Expression net_source;                 // s
  Expression slope = 0;                  // sigma, which is not negative
  Expression reaction = 0;               // the weight of u^2 in the norm of the error
  Expression source = 0;                 // f
  std::vector<Expression> factors = {};  // the other data in s, in the units of mu
  VectorExpression velocity = {};
  Expression divergence = 0;  // of the velocity
  std::vector<Wall> walls = {};
  std::vector<FacetData> dirichlet = {};
  /// Both sides of each, with the H of w . n = H [u]. Each side has half of the energy H [u]^2.
  std::vector<FacetData> contacts = {};
  /// What w . n misses of H [u] is weighed as if H were at least this, for it cannot fall below rounding.
  double least_conductance = 0;
  int field_block = 0;  // of u
  int flux_block = 1;   // of w, which is in H(div)
  /// The cells are affine simplices and the data constant on each, so that no integrand exceeds degree 2 p.
  bool is_polynomial = false;
};

/// The u and the w of a law, among all fields of its space.
struct LawFields {
  LawFields(const Space& space, const BalanceLaw& law) : all(fields_on(space.mesh())) {
    for (int block = 0; const Family family : space.families()) {
      if (block == law.field_block)
        u = all.add_scalar("u");
      else if (block == law.flux_block)
        w = all.add_vector("flux", family);
      else if (family == Family::lagrange)
        all.add_scalar("other");
      else
        all.add_vector("other", family);
      ++block;
    }
  }

  Fields all;
  ScalarField u = {};
  VectorField w = {};
};

inline Pack least_of(const Column& column, int points) {
  Pack least = column[0];
  for (int q = 1; q < points && !column.uniform; ++q) least = column[q] < least ? column[q] : least;
  return least;
}

/// How many more points in each direction the data get in cells than the equations have. On a large space
/// they are likely to be resolved.
inline int extra_cell_points(const Space& space) {
  return space.global_size() <= policy::small_problem_dofs ? policy::extra_data_points : 1;
}

/// For the data's moments and for the bound: the two must agree on each cell's total.
inline RuleMaker equilibration_rules(const Space& space) {
  return [on_facets = finer_rule(space, policy::extra_data_points),
          on_cells = finer_rule(space, extra_cell_points(space))](CellKind kind, int facet) {
    return make_rule(kind.shape, facet, (facet == whole_cell ? on_cells : on_facets).raised(kind.raise));
  };
}
/// The same, or fewer points where those are exact.
inline RuleMaker equilibration_rules(const Space& space, const BalanceLaw& law) {
  return law.is_polynomial ? rules_of(finer_rule(space, 0)) : equilibration_rules(space);
}

}  // namespace lsfem::detail
