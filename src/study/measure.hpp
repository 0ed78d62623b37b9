#pragma once

#include <optional>
#include <vector>

#include "solver/solve.hpp"
#include "study/run.hpp"

namespace lsfem {

/// Fills in a run's sizes, counts, errors, integrals and boundary fluxes. Where u was given mean zero,
/// so is `exact`. Collective.
void measure(const Solution& solution, const std::optional<Expression>& exact, Run& run);

}  // namespace lsfem
