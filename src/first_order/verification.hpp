// The a posteriori checks that take further solves. A small residual does not mean a small error if a problem
// amplifies it, as slender structures and growing solutions do. The minimiser of the next degree shows that.
#pragma once

#include "first_order/minimiser.hpp"

namespace lsfem::detail::first_order {

/// Warns if a solution is not unique or, if it is steady, not accurate. Throws if it is arbitrary.
/// Collective.
std::vector<Warning> verify(const System& system, const Minimum& minimum, Result& solved);

}  // namespace lsfem::detail::first_order
