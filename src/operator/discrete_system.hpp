#pragma once

#include <span>
#include <vector>

#include "projection/lifting.hpp"
#include "space/evaluator.hpp"
#include "system/integrand.hpp"

namespace lsfem::detail {

/// An integrand on some cells, or on some facets.
struct Integral {
  Integrand integrand;
  Expression measure;
  std::vector<Batch> batches;
};

/// The algebraic equations of a system on a space: one for each unknown that is not fixed.
class DiscreteSystem {
 public:
  /// `definite` promises that the Jacobian is symmetric, and positive definite at the solution.
  /// Every rank passes the same integrands.
  DiscreteSystem(const Space& space, Quadrature quadrature, std::vector<Integral> integrals,
                 Constraints constraints, bool definite);

  [[nodiscard]] const Space& space() const { return evaluator_.space(); }
  [[nodiscard]] Quadrature quadrature() const { return quadrature_; }
  [[nodiscard]] Evaluator& evaluator() { return evaluator_; }
  [[nodiscard]] const std::vector<Integral>& integrals() const { return integrals_; }
  [[nodiscard]] const Constraints& constraints() const { return constraints_; }
  [[nodiscard]] bool is_definite() const { return definite_; }
  /// Whether the equations are half the gradient of `functional`.
  [[nodiscard]] bool is_minimisation() const;

  [[nodiscard]] bool has_frozen_weights() const;
  /// Sets the state that weights depend on.
  void freeze(LocalVector state) { frozen_ = std::move(state); }
  [[nodiscard]] const LocalVector* frozen_state() const { return frozen_.empty() ? nullptr : &frozen_; }
  [[nodiscard]] State state(const LocalVector& current) const { return {&current, frozen_state()}; }

  /// This rank's own equations; those of fixed unknowns are zero. Collective.
  void residual(const LocalVector& current, std::span<double> result);
  /// The same before the fixed unknowns' are zeroed, and for the copies too. Collective.
  LocalVector reactions(const LocalVector& current);
  /// Collective.
  double functional(const LocalVector& current);

 private:
  struct Compiled {
    Program residual;
    std::vector<int> rows;
    Program functional;
  };

  Quadrature quadrature_;
  Evaluator evaluator_;
  std::vector<Integral> integrals_;
  std::vector<Compiled> compiled_;
  Constraints constraints_;
  bool definite_;
  LocalVector frozen_;
};

}  // namespace lsfem::detail
