// The algebraic equations P^T r(u) = 0. Entry i of the residual r is the integral of the integrands, tested
// with basis function i; P is that of the constraints.
#pragma once

#include <span>
#include <vector>

#include "operator/collocation.hpp"
#include "operator/divergence_term.hpp"
#include "space/constraints.hpp"
#include "space/evaluator.hpp"
#include "system/integrand.hpp"

namespace lsfem::detail {

/// An integrand on some cells, or on some facets.
struct Integral {
  Integrand integrand;
  Expression measure;
  std::vector<Batch> batches;
  std::shared_ptr<Collocation> collocation = {};  // of the same equation, in the place of batches
};

class DiscreteSystem {
 public:
  /// `definite` promises that the Jacobian is symmetric, and positive definite at the solution.
  /// Every rank passes the same integrands.
  DiscreteSystem(const Space& space, Quadrature quadrature, std::vector<Integral> integrals,
                 Constraints constraints, bool definite);

  /// Other equations on the same space.
  void set_integrals(std::vector<Integral> integrals, bool definite);
  void set_constraints(Constraints constraints) { constraints_ = std::move(constraints); }

  [[nodiscard]] const Space& space() const { return evaluator_.space(); }
  [[nodiscard]] Quadrature quadrature() const { return quadrature_; }
  [[nodiscard]] Evaluator& evaluator() { return evaluator_; }
  [[nodiscard]] const std::vector<Integral>& integrals() const { return integrals_; }
  [[nodiscard]] std::span<DivergenceTerm> divergences(int integral) {
    return compiled_[integral].divergences;
  }
  [[nodiscard]] const Constraints& constraints() const { return constraints_; }
  [[nodiscard]] bool is_definite() const { return definite_; }
  /// Whether the equations are half the gradient of `functional`.
  [[nodiscard]] bool is_minimisation() const;

  [[nodiscard]] bool has_frozen_weights() const;
  /// Sets the state that weights depend on.
  void freeze(LocalVector state) { frozen_ = std::move(state); }
  [[nodiscard]] const LocalVector* frozen_state() const { return frozen_.empty() ? nullptr : &frozen_; }
  [[nodiscard]] State state(const LocalVector& current) const { return {&current, frozen_state()}; }

  /// P^T r, for this rank's own dofs. Collective.
  void residual(const LocalVector& current, std::span<double> result);
  /// r itself, for the ghosts too. At fixed dofs it holds the reactions. Collective.
  LocalVector reactions(const LocalVector& current);
  /// What multiplies the jets of the test function in an integral, times the rule's weights, on a batch of
  /// its cells or facets. Returns the jets that it has written.
  JetSet residual_at_points(int integral, const Batch& batch, const LocalVector& current,
                            std::vector<Pack>& jets);
  /// Collective.
  double functional(const LocalVector& current);

 private:
  struct Compiled {
    Program residual;
    std::vector<Coefficient> coefficients;  // the outputs of `residual`
    Program functional;
    std::vector<DivergenceTerm> divergences = {};
  };

  Quadrature quadrature_;
  Evaluator evaluator_;
  PointGradients gradients_;
  std::vector<Integral> integrals_;
  std::vector<Compiled> compiled_;
  Constraints constraints_;
  bool definite_ = false;
  LocalVector frozen_;
};

}  // namespace lsfem::detail
