// Nonlinear diffusion and transport: Newton's method from a guess and, if that fails, continuation along a
// path of problems that starts at a linear one with much diffusion.
#pragma once

#include "balance/form.hpp"
#include "solver/first_guess.hpp"

namespace lsfem::detail::balance {

/// Returns the form that `values` solves, or throws if there is no solution. Collective.
Form solve_nonlinear_problem(const Problem& problem, const Formulation& formulation, const Guess& guess,
                             DiscreteProblem& discrete, LocalVector& values);

}  // namespace lsfem::detail::balance
