// The value of u at a point, as an integral that the energy norm bounds. Let mu, b and sigma be constant
// around the point, and y = mu^(-1/2) (x - x0). With beta = mu^(-1/2) b, the function v = exp(-beta . y / 2)
// u solves
//
//     -lap v + kappa^2 v = g,    kappa^2 = sigma + |beta|^2 / 4,    g = exp(-beta . y / 2) f.
//
// The mean of v over the sphere |y| = r solves the same equation with the mean of g. So it is u(x0) I(r) +
// P(r), for two radial solutions with I(0) = 1 and P(0) = 0. Any radial weight phi on a ball then gives
//
//     u(x0) = (integral of phi v - integral of phi P) / integral of phi I.
#pragma once

#include "balance/form.hpp"
#include "study/goal_functional.hpp"

namespace lsfem::detail::balance {

/// A goal that has the same value for the true solution: the integral, plus a constant.
struct MeanValue {
  GoalFunctional integral;
  double constant;
};

/// Nothing if the quantity is not u, or if no ball around the point lies in one material with constant
/// coefficients and a smooth source. `state` is the computed u. Collective.
std::optional<MeanValue> as_mean_value(const Form& form, const GoalFunctional::AtPoint& point,
                                       const DiscreteProblem& discrete, const LocalVector& state);

}  // namespace lsfem::detail::balance
