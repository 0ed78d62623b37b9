// Integrals that users ask for, whose integrands may have poles. An integrable one gets its value, and any
// other is refused.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

/// As `Result::integrate`, of a `physical` quantity. Throws an input error unless the integral of its
/// absolute value converges. Collective.
double improper_integral(const Result& result, const Expression& quantity, const Sides& sides);

}  // namespace lsfem::detail
