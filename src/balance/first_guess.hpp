// Where a solve starts if the user gives no guess. Everything here is collective.
#pragma once

#include "balance/problem.hpp"

namespace lsfem::detail::balance {

/// A typical value of u: the mean of the Dirichlet data or, without any, the constant at which sources
/// and outflow balance.
double typical_level(const Problem& problem, const DiscreteProblem& discrete);
/// For a linear problem: the mean of the Dirichlet data, or else of the Robin conditions' G / A.
double ambient_level(const Problem& problem, const DiscreteProblem& discrete);

/// Sets u to a constant; the bases all sum to one.
void set_level(const Space& space, double level, LocalVector& state);

/// Sets u to the harmonic extension of the Dirichlet data, or else to `level`. If the diffusion vanishes
/// there, or a coefficient is singular, the source is included.
void set_first_guess(const Problem& problem, const DiscreteProblem& discrete, double level,
                     LocalVector& state);

}  // namespace lsfem::detail::balance
