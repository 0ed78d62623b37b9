#pragma once

#include <optional>
#include <vector>

#include "solver/solve.hpp"
#include "study/run.hpp"

namespace lsfem::detail {

/// Fills in a run's sizes, and the integral and range of u. Collective.
void measure_field(const Space& space, const LocalVector& values, const Expression& u, Run& run);

/// Fills in a run's sizes, counts, errors, integrals and boundary fluxes. Where u was given mean zero,
/// so is `exact`. Collective.
void measure(const Solution& solution, const std::optional<Expression>& exact, Run& run);

}  // namespace lsfem::detail
