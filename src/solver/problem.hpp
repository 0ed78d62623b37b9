#pragma once

#include <functional>
#include <string>
#include <vector>

#include "mesh/domain.hpp"
#include "projection/lifting.hpp"
#include "solver/linear_solver.hpp"
#include "space/sampler.hpp"
#include "system/convection_diffusion.hpp"

namespace lsfem::detail {

struct BoundaryCondition {
  Condition condition;
  std::vector<Side> sides;  // this rank's
};

/// A convection-diffusion problem on a domain. The conditions do not overlap, none is empty on all
/// ranks, and together they cover the boundary.
struct Problem {
  /// The same with `change` applied to all data.
  [[nodiscard]] Problem transformed(const std::function<Expression(const Expression&)>& change) const;
  [[nodiscard]] bool is_nonlinear() const;
  [[nodiscard]] bool has_dirichlet() const;
  [[nodiscard]] bool has_convection() const { return !square(equation.velocity).is(0); }

  const Domain* domain;
  Equation equation;
  std::vector<BoundaryCondition> conditions;
  bool is_pinned = false;  // one value of u is fixed to zero, because nothing else fixes its level
};

struct Settings {
  Formulation formulation = {};
  Quadrature::Kind quadrature = Quadrature::gauss;
  Projection lifting = Projection::llsq_weighted;
  SolverChoice solver = SolverChoice::automatic;
};

/// Sets u to a constant; the bases all sum to one. Collective.
void set_level(const Space& space, double level, LocalVector& state);

/// The rule that equations are integrated with.
Quadrature equation_rule(const Mesh& mesh, const Settings& settings);
/// Refuses that rule if the geometry is singular at one of its points. Collective.
void refuse_singular_nodes(const Domain& domain, const Settings& settings, const Space& space);
/// A Gauss rule with `extra` more points per direction.
Quadrature finer_rule(const Space& space, int extra);

/// The sizes of a problem's coefficients at the quadrature points.
struct CoefficientBounds {
  /// `state` gives u where they depend on it. Collective.
  CoefficientBounds(const Problem& problem, const Space& space, Quadrature quadrature,
                    const LocalVector& state);

  [[nodiscard]] bool is_admissible() const { return is_finite && diffusion.least > 0; }

  Range diffusion;
  Range reaction;  // linearised
  double speed;
  double peclet;      // the largest |velocity| L / diffusion, for the domain's length L
  Range damkohler;    // reaction L^2 / diffusion
  double biot = 0;    // the largest slope of an outflow in u, times L over the least diffusion
  bool may_resonate;  // a negative reaction or transfer may cost the equation its coercivity
  bool is_finite;
};

/// The `CoefficientBounds::peclet` beyond which least squares alone is no longer safe.
inline constexpr double convective_peclet = 20 * (1 + 1e-9);

/// The largest |velocity| h / (2 diffusion), for cells of width h over the degree. Collective.
double largest_cell_peclet(const Problem& problem, const Space& space, const LocalVector& state);

}  // namespace lsfem::detail
