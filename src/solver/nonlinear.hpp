#pragma once

#include "solver/solve.hpp"

namespace lsfem::detail {

/// Newton's method from the guess and, if that fails, along a path of problems that starts at a linear
/// one with much diffusion. Fills `solution`, whose space must be there. Collective.
void solve_nonlinear_problem(const Problem& problem, const Settings& settings, const Guess& guess,
                             Console& console, Solution& solution);

}  // namespace lsfem::detail
