#pragma once

#include "solver/problem.hpp"

namespace lsfem::detail {

/// A typical value of u: the mean of the Dirichlet data or, without any, the constant at which sources
/// and outflow balance. Collective.
double typical_level(const Problem& problem, const Space& space);

/// The harmonic extension of the Dirichlet data, which stays within their range; or `level`. If the
/// diffusion vanishes there, or a coefficient is singular, the source is included. Collective.
LocalVector first_guess(const Problem& problem, const Settings& settings, const Space& space, double level);

}  // namespace lsfem::detail
