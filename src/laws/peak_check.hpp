// Tells whether the peak of a recovered quantity has converged. The cells around the peak are solved again at
// the next degree, with the solution as the data on their rim. At a re-entrant corner, at the edge of a
// support or on a faceted hole the true stress is infinite, and so the peak grows with every degree.
#pragma once

#include "laws/solver.hpp"
#include "study/peaks.hpp"

namespace lsfem::detail::laws {

/// For the `peak` of a `physical` quantity, under this name. Collective.
std::optional<Warning> doubt_peak(const Form& form, const Solver& solver, const Result& result,
                                  const std::string& name, const Expression& quantity, const Peak& peak);

}  // namespace lsfem::detail::laws
