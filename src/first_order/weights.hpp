// The weights under which the minimiser does not depend on units.
//
// A derivative counts as the value over the domain's length. The fields' sizes relative to each other follow
// from the simplest equations that link them, and each equation is then divided by its largest term. For w +
// mu grad u = 0 and div w = f this gives the weights 1 / mu and L^2 / min mu.
//
// A stiff equation, such as (u - u_past) / dt + div w = f, is divided by the geometric mean of its largest
// term and its largest derivative, which gives it the weight dt. Under that the functional falls into
// Galerkin's and one for w. Under dt^2, each step would smooth u by the misfit of the flux law, however short
// it is.
//
// A conservation law gets a further factor. Without it the minimiser violates the law, because a smaller
// solution has smaller residuals in the other equations. A law for the divergence of a field
// in H(div) can be met on every cell, so its factor is as large as rounding allows; or, with a term without a
// derivative, that of the stiff equation. Any other law would lock the spaces; see `multipliers.hpp`.
#pragma once

#include "first_order/system.hpp"

namespace lsfem::detail::first_order {

struct Weighting {
  /// Without the laws' factors, which would inflate the estimate by what no flux can match of its source.
  [[nodiscard]] Weighting even() const {
    return {weights, squared_sizes, std::vector<double>(factors.size(), 1)};
  }

  std::vector<Expression> weights;    // of each equation, as expressions of the frozen state
  std::vector<double> squared_sizes;  // of each field, relative to the first
  std::vector<double> factors = {};   // on those weights; 1 but for conservation laws
  double stiffness = 1;       // the largest term of a flux balance over its divergence, as L^2 / (mu dt)
  double reduced_factor = 0;  // on the other laws under reduced integration
  double relaxation = 1;      // divides the factors of flux balances if they make the matrix singular
  /// Of a law, as [residual][cell]: what is taken off its residuals so that their means vanish.
  std::map<int, std::vector<std::vector<double>>> multipliers = {};
};

/// Whether the only derivative in an equation is the divergence of a field in H(div).
bool is_flux_balance(const System::Equation& equation);

/// `sampler` has the first guess as both its states. Collective.
Weighting balanced_weights(const System& system, Sampler& sampler, const Batching& batching);

/// An equation's whole weight in the functional: the user's, times the balanced one.
Expression weight_of(const System& system, const Weighting& weighting, int equation, const Basis& basis);

/// The square of the size of an equation's terms at a point, which its residual is to be compared with.
Expression squared_terms(const System& system, const System::Equation& equation);

}  // namespace lsfem::detail::first_order
