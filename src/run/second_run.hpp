// Measures the error of a run in time, where the strategy has no estimate of it: the run is repeated at the
// next degree, and the two are compared at a few times. Residuals cannot do that, for the errors of all steps
// add up, and may grow.
#pragma once

#include "run/adaptivity.hpp"

namespace lsfem::detail {

/// Runs a problem in time, with a poser and limits for its meshes if they adapt.
using Evolver = std::function<Solved(const PosedProblem&, const Poser&, const std::optional<Adaptation>&,
                                     Console&, const ResultObserver&)>;

/// Calls `evolve` with the other arguments. If the strategy asks for a second run, it then makes that in
/// silence, and adds a warning to the first if they differ. Collective.
Solved evolve_and_verify(const Evolver& evolve, PosedProblem problem, const Poser& pose,
                         std::optional<Adaptation> adaptation, Console& console,
                         const ResultObserver& at_output);

}  // namespace lsfem::detail
