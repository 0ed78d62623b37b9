// Galerkin's equations for a system of balance laws. For each test function V of a field, and q of a
// pressure,
//
//     -(W, grad V) - (s - (b . grad) U - c dU/dt, V) + <W . n, V> = 0,
//     -(div U + compliance p - dilatation, q) = 0.
//
// Where convection dominates, each row gets the cell-wise least-squares term of the scalar strategy. A
// sliding boundary that is oblique to the axes is imposed by Nitsche's method.
#pragma once

#include "laws/system.hpp"

namespace lsfem::detail::laws {

using BatchesOn = std::function<std::vector<Batch>(const Sides&)>;

/// A system at one time, with what its solution has added to it.
class Form {
 public:
  /// Collective.
  Form(System posed, Basis functions);

  /// The law as it is solved: with `convection` times its velocity, and less the `relief`.
  [[nodiscard]] Law law(int index) const;
  /// The system's, and the tractions that hold its sliding boundaries.
  [[nodiscard]] std::vector<Outflow> outflows() const;

  /// The first is over the cells. The fields have the values that `state` gives them.
  [[nodiscard]] std::vector<Integral> integrals(const Fields& state, const BatchesOn& on) const;
  /// The integral of c U . V.
  [[nodiscard]] Integral mass(const BatchesOn& on) const;
  [[nodiscard]] WeakForm weak_form() const;
  [[nodiscard]] bool is_nonlinear() const;
  /// Whether the Jacobian is symmetric, and is positive definite if the fluxes oppose the gradients.
  /// Collective, as are the next two.
  [[nodiscard]] bool is_definite(const DiscreteProblem& discrete) const;
  /// Sets `is_stabilised` for the laws whose cell Péclet number exceeds 1 somewhere in this state.
  void choose_stabilisation(const DiscreteProblem& discrete, const LocalVector& state);
  /// Whether two `physical` expressions agree to rounding on all cells, where the fields are zero.
  [[nodiscard]] bool agree(const Expression& a, const Expression& b, const DiscreteProblem& discrete) const;

  System system;
  Basis basis;
  std::vector<double> weights;      // of each law's equations, so that all fields count alike in norms
  std::vector<bool> is_stabilised;  // for each law
  std::vector<Expression>
      relief;  // for each block: the source that a free motion's inertia, or an enclosed fluid, takes up
  double convection = 1;

 private:
  [[nodiscard]] Integrand interior(const Fields& state) const;
  [[nodiscard]] Expression test(const Expression& quantity) const {
    return tested(system.fields.pull_back(quantity));
  }
  /// The normal traction that the gradient of U causes, along the smoothed normal; and Nitsche's penalty.
  [[nodiscard]] std::pair<Expression, Expression> nitsche_terms(const Sliding& part) const;

  Expression inverse_height_;  // of a cell over a facet
  /// Tetrahedra with three fixed facets, in which the velocity does not determine the pressure.
  std::vector<std::vector<Side>> blocked_cells_;  // for each pressure
  std::vector<bool> has_blocked_cells_;
};

VectorExpression smooth_normal(const Sliding& part);
/// The fields, where each unknown is that of a vector plus `share` times the state's. It must outlast them.
Fields with_given(const Fields& fields, const Space& space, const LocalVector& values, double share);

}  // namespace lsfem::detail::laws
