// The terms of a convection-diffusion problem that a step in time must follow through the values of u, and
// how far an error in each would move u.
#pragma once

#include "balance/problem.hpp"
#include "time/stage.hpp"

namespace lsfem::detail::balance {

/// The capacity is not among them, for a step takes up its whole integral. Collective.
std::vector<Dynamics::Term> nonlinear_terms(const Problem& problem, const DiscreteProblem& discrete);

}  // namespace lsfem::detail::balance
