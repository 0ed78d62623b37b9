// First guesses for Newton's method: from another solution, or the harmonic extension of the Dirichlet data,
// which by the maximum principle stays within their range.
#pragma once

#include "solver/discrete_problem.hpp"
#include "space/cell_function.hpp"

namespace lsfem::detail {

/// Writes a first guess into some blocks of a vector.
using Guess = std::function<void(const Space&, LocalVector&)>;

/// The guess that sets these blocks. `origin` starts the message if the functions do not cover the domain.
Guess guess_from(BlockFunctions functions, const std::string& origin);

/// Gives a block in H1 of `state` Galerkin's solution of -lap u = source, with these Dirichlet data and no
/// flux elsewhere. The user's PETSc options do not apply. Collective.
void extend_harmonically(const DiscreteProblem& problem, const Settings& settings, int block,
                         const std::vector<FacetData>& data, const Expression& source, LocalVector& state);

}  // namespace lsfem::detail
