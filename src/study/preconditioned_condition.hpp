// The condition number of M A, where A is the Jacobian and M the preconditioner that the solve has used.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

/// If A and M are symmetric and positive definite, it is lambda_max / lambda_min, which bounds the steps of
/// CG. Otherwise it is sigma_max / sigma_min, the root of that ratio for (M A)^T M A. Both come from
/// Lanczos's method, and have three digits. If M is large and has no transpose, GMRES gives a lower bound,
/// and a note says so. Nothing is returned if the iteration does not settle. Collective.
Run::Number preconditioned_condition(const Result& result);

}  // namespace lsfem::detail
