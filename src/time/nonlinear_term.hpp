// How an error in a nonlinear equation of a system moves its fields in one time step.
#pragma once

#include <set>

#include "time/stage.hpp"

namespace lsfem::detail {

/// For a `physical` residual. `moving` has the indices of the fields that are under a time derivative.
Dynamics::Term nonlinear_term(const Expression& residual, const Sides& sides, const Fields& fields,
                              const std::set<int>& moving);

}  // namespace lsfem::detail
