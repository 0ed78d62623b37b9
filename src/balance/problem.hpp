// A convection-diffusion problem as data, -div(mu grad u) + b . grad u + sigma u = f with its boundary
// conditions, and the sizes of its coefficients, from which the method is chosen.
#pragma once

#include "expression/poles.hpp"
#include "solver/discrete_problem.hpp"
#include "space/sampler.hpp"
#include "system/convection_diffusion.hpp"

namespace lsfem::detail::balance {

struct BoundaryCondition {
  Condition condition;
  std::vector<Side> sides;           // this rank's
  int part = -1;                     // of the boundary, that it was put on
  bool is_interface_source = false;  // a source on inner facets; each of their sides has half of it
};

/// The conditions do not overlap, none is empty on all ranks, and together they cover the boundary.
struct Problem {
  /// The same with `change` applied to all data.
  [[nodiscard]] Problem transformed(const std::function<Expression(const Expression&)>& change) const;
  /// The coefficients, the source and the data of the conditions; not the storage of a stage.
  [[nodiscard]] std::vector<PlacedDatum> data() const;
  [[nodiscard]] bool is_nonlinear() const;
  [[nodiscard]] bool is_transient() const { return !equation.capacity.is(0); }
  [[nodiscard]] bool has_convection() const { return !square(equation.velocity).is(0); }
  /// Whether every condition prescribes the flux.
  [[nodiscard]] bool is_pure_neumann() const;
  [[nodiscard]] std::vector<FacetData> dirichlet_data() const;
  struct PlacedPole : Pole {
    const char* datum;  // its name
    Sides sides;
  };
  /// The poles that the data have in u.
  [[nodiscard]] std::vector<PlacedPole> poles() const;

  /// The value of u at a point, which sets a level that nothing else fixes.
  struct Level {
    std::string name;  // for messages
    Point point;
    double value;
  };

  Equation equation;
  std::vector<BoundaryCondition> conditions = {};
  std::vector<BoundaryCondition> contacts = {};  // on both sides of inner facets: w . n = transfer [u]
  std::optional<Level> level = {};
  bool is_pinned = false;  // one value of u is fixed to zero, because nothing else fixes its level
};

/// The ranges of the coefficients at the quadrature points of the equations.
struct CoefficientBounds {
  /// `state` gives u where they depend on it. Collective.
  CoefficientBounds(const Problem& problem, const DiscreteProblem& discrete, const LocalVector& state);

  [[nodiscard]] bool is_admissible() const { return is_finite && diffusion.least > 0 && capacity.least >= 0; }

  /// L over the width of the thinnest layer that convection or reaction may cause.
  [[nodiscard]] double layers() const { return std::max(peclet, std::sqrt(std::max(damkohler.most, 0.0))); }

  Range diffusion;
  Range reaction;  // linearised
  Range capacity;
  Range inertia;
  double least_capacity;  // of those that are not zero
  double speed;
  double peclet;      // the largest |velocity| L / diffusion, for the domain's length L
  Range damkohler;    // reaction L^2 / diffusion
  double biot = 0;    // the largest slope of an outflow in u, times L over the least diffusion
  bool may_resonate;  // a negative reaction or transfer may cost the equation its coercivity
  bool is_finite;
};

/// Robin data whose coefficient is zero at every point are Neumann data, and do not fix the level of u.
/// Collective.
Problem without_idle_transfers(Problem problem, const DiscreteProblem& discrete);

/// The largest |velocity| h / (2 diffusion), for cells of width h over the degree. Collective.
double largest_cell_peclet(const Problem& problem, const DiscreteProblem& discrete, const LocalVector& state);

/// A flow through a contact would carry two different amounts of u on its two sides. Collective.
void refuse_flow_through_contacts(const Problem& problem, const DiscreteProblem& discrete,
                                  const LocalVector& state);

}  // namespace lsfem::detail::balance
