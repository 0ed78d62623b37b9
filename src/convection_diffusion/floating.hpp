// Pure Neumann problems, whose u floats: it is determined up to a constant, and exists only if sources and
// inflow meet the compatibility condition, integral of f + integral of g = 0.
#pragma once

#include "convection_diffusion/problem.hpp"

namespace lsfem::detail::convection_diffusion {

/// Whether no condition, reaction or source fixes the level of u.
bool is_floating(const Problem& problem, const CoefficientBounds& bounds);

/// Refuses a mesh of several pieces if one of them floats. Collective.
void refuse_floating_parts(const Problem& problem, const DiscreteProblem& discrete);

/// A floating linear problem, pinned, and with the constant taken off its source that makes it solvable.
/// Data that are further from balance than discretisation explains are refused. Collective.
Problem made_compatible(Problem problem, const DiscreteProblem& discrete);

}  // namespace lsfem::detail::convection_diffusion
