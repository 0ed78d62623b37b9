// Gives each goal of a steady problem its interval. It is guaranteed where the strategy can bound it. Else
// the problem is solved again at the next degree, and the residual of the first solution is weighed with the
// adjoint of the second: the dual weighted residual.
#pragma once

#include "run/pipeline.hpp"

namespace lsfem::detail {

/// For a result that has been measured. Collective.
void measure_goals(const PosedProblem& problem, Result& result);

/// Makes the result mark cells for the goals whose intervals are wider than twice the tolerance. Returns
/// whether there are any. Collective.
bool mark_for_goals(double tolerance, Result& result);

}  // namespace lsfem::detail
