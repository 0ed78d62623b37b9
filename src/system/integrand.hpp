// The pointwise form of a problem, as weighted squares and a weak form, and its exact first and second
// derivatives: the residual's coefficients, and the matrix D of B^T D B.
#pragma once

#include <vector>

#include "expression/symbols.hpp"

namespace lsfem::detail {

/// A system at one point. The discrete equations say that, for every test function,
///
///     integral of  sum_k weight_k residual_k d(residual_k) + weak  =  0.
///
/// Without `weak`, they make the functional, the integral of sum_k weight_k residual_k^2, stationary.
struct Integrand {
  struct Equation {
    Expression residual;
    Expression weight;  // may depend on the frozen state, but not on the current one
  };

  /// (div flux) factor, with the divergence taken inside each cell. It is for integrals over cells, and adds
  /// to `weak`. A stabilising term needs it, whose residual holds second derivatives.
  struct Divergence {
    VectorExpression flux;
    Expression factor;  // linear in the test function, and free of the current state
    /// The equations stay coercive while the product of the largest values of these two in a cell is at most
    /// 1. Beyond that, as where a conductivity jumps inside a cell, the term is divided by its square root.
    Expression flux_size = 0;
    Expression factor_size = 0;
  };

  void minimise(const Expression& residual, const Expression& weight = 1);
  void minimise(const VectorExpression& residual, const Expression& weight = 1);

  /// sum_k weight_k residual_k^2, plus `watched`.
  [[nodiscard]] Expression functional() const;

  std::vector<Equation> equations;
  Expression weak;     // linear in the test function
  Expression watched;  // counts in the functional, but gives no equations
  std::vector<Divergence> divergences = {};
};

/// What multiplies jet `row` of the test function, or its derivative by jet `column` of the state.
struct Coefficient {
  int row;
  int column;
  Expression value;
};

std::vector<Expression> values_of(const std::vector<Coefficient>& coefficients);

/// The discrete equations' integrand, times `measure`, by ascending row. Zeros are left out.
std::vector<Coefficient> residual_coefficients(const Integrand& integrand, const Expression& measure);

/// Gauss-Newton leaves out the residuals' second derivatives, and so stays positive semi-definite.
enum class Linearisation { exact, gauss_newton };

/// The derivative of `residual_coefficients`, by ascending row. If `symmetric`, an entry and its mirror
/// image are one expression.
std::vector<Coefficient> jacobian_coefficients(const Integrand& integrand, const Expression& measure,
                                               Linearisation linearisation, bool symmetric);

}  // namespace lsfem::detail
