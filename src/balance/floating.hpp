// Pure Neumann problems, whose u floats: it is determined up to a constant, and exists only if sources and
// inflow meet the compatibility condition, integral of f + integral of g = 0.
#pragma once

#include "balance/problem.hpp"

namespace lsfem::detail::balance {

/// Whether no condition, reaction or source fixes the level of u.
bool is_floating(const Problem& problem, const CoefficientBounds& bounds);

/// Refuses a mesh of several pieces if one of them floats. Collective.
void refuse_floating_parts(const Problem& problem, const CoefficientBounds& bounds,
                           const DiscreteProblem& discrete);

/// A floating linear problem, pinned, and with the constant taken off its source that makes it solvable.
/// Data that are further from balance than discretisation explains are refused. Collective.
Problem made_compatible(Problem problem, const DiscreteProblem& discrete);

/// Refuses a value at a point, unless it only sets the level of a floating u.
void refuse_point_value(const Problem& problem, const CoefficientBounds& bounds);
/// Shifts u to that value, if the problem has one.
void shift_to_level(const Problem& problem, const Space& space, LocalVector& values);

}  // namespace lsfem::detail::balance
