// A goal as a function of the unknowns U:
//
//     J(U) = the integrals of some densities + a value at a point - psi . r(U).
//
// r is the residual, which holds the reactions at the fixed dofs. So the last term is the consistent flux
// through the boundary on which psi is 1. It converges as fast as the energy does.
#pragma once

#include "mesh/locate.hpp"
#include "solver/discrete_problem.hpp"

namespace lsfem::detail {

/// What goals need to know of the equations that are posed.
struct WeakForm {
  /// The equation -(W, grad v) + <W . n, v> + ... = 0 of a block, times a weight.
  struct Row {
    int block;
    int flux_block;  // of W
    double weight;
    std::vector<FacetData> fixed;
    std::vector<FacetData> outflows;  // the terms of W . n on the other facets
  };
  /// For which goals the transposed Jacobian gives the adjoint. Free motions do not change a gradient.
  enum class Adjoint { all, of_gradients, none };

  Fields fields;  // with every flux and stress as the plain expression of the unknowns
  std::vector<Row> rows = {};
  Adjoint adjoint = Adjoint::all;
};

/// Expressions are on the reference cell. Vectors are of the problem's space, and all calls are collective.
struct GoalFunctional {
  struct AtPoint {
    Expression quantity;
    std::optional<Location> location;  // on the one rank that has it
  };

  /// Without the term in r.
  [[nodiscard]] double value(const DiscreteProblem& discrete, const LocalVector& state) const;
  /// Of the same terms, in each local dof.
  [[nodiscard]] LocalVector gradient(const DiscreteProblem& discrete, const LocalVector& state) const;
  [[nodiscard]] bool has_adjoint(const WeakForm& form, const Space& space) const;

  bool is_affine;                       // in the fields as they were posed
  std::vector<PlacedDatum> parts = {};  // densities without their measure
  std::optional<AtPoint> point = {};
  std::optional<LocalVector> psi = {};
};

/// The integral of a `physical` density over a part of the boundary. Where that is the normal component of a
/// row's flux, the conditions and the reactions stand for it. Refuses a flux that is infinite. Collective.
GoalFunctional flux_functional(const WeakForm& form, DiscreteProblem& discrete, const Expression& density,
                               int part);

/// The sides of `all` that are among the `chosen`, and the others.
std::array<std::vector<Side>, 2> partition(const std::vector<Side>& all, const std::vector<Side>& chosen);

}  // namespace lsfem::detail
