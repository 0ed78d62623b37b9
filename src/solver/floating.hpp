#pragma once

#include "solver/problem.hpp"

namespace lsfem::detail {

/// Whether no condition, reaction or source fixes the level of u.
bool is_floating(const Problem& problem, const CoefficientBounds& survey);

/// Refuses a mesh of several pieces if one of them floats. Collective.
void refuse_floating_parts(const Problem& problem, const Space& space, const LocalVector& state);

/// A floating linear problem, pinned, and with the constant taken off its source that makes it solvable.
/// Data that are further from balance than discretisation explains are refused. Collective.
Problem balanced(const Problem& problem, const Settings& settings, const Space& space, Console& console);

/// Shifts a block, whose value is `u`, to mean zero. Collective.
void remove_mean(const Space& space, int block, const Expression& u, LocalVector& state);

}  // namespace lsfem::detail
