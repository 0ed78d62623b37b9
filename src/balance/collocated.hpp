// Convection-diffusion under -method collocation: its strong form, and the problems that have none.
#pragma once

#include "balance/problem.hpp"

namespace lsfem::detail::balance {

/// Refuses what collocation cannot solve, and names what can. Collective.
std::shared_ptr<Collocation> collocate(const Problem& problem, const DiscreteProblem& discrete);

}  // namespace lsfem::detail::balance
