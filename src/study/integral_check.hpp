// An integral over a boundary whose parts nearly cancel, such as a lift, can be far off although the fields
// are accurate. The same integral of the solution at the next degree shows that: it differs, while
// the integral of the absolute value does not.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

/// For a `physical` quantity whose integral is `value`, and which a message calls `name`. There is no finding
/// without `Result::at_higher_degree`. Collective.
std::optional<Warning> doubt_integral(const Result& result, const Expression& quantity, const Sides& sides,
                                      double value, const std::string& name);

}  // namespace lsfem::detail
