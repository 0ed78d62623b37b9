#pragma once

#include "solver/first_order.hpp"

namespace lsfem::detail {

struct Balance {
  std::vector<Expression> weights;    // of each equation, as expressions of the frozen state
  std::vector<double> squared_sizes;  // of each field, relative to the first
};

/// The weights under which the minimiser does not depend on units. `sampler` has the first guess as both its
/// states. Collective.
///
/// A derivative counts as the value over the domain's length. The fields' sizes relative to each other follow
/// from the simplest equations that link them, and each equation is then divided by its largest term. For w +
/// mu grad u = 0 and div w = f this gives the weights 1 / mu and L^2 / min mu.
Balance balance(const FirstOrderSystem& system, Sampler& sampler);

/// The square of the size of an equation's terms at a point, which its residual is to be compared with.
Expression squared_terms(const FirstOrderSystem& system, const FirstOrderSystem::Equation& equation);

}  // namespace lsfem::detail
