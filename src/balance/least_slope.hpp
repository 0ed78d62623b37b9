// Shows by intervals that data are monotone in u.
#pragma once

#include "expression/expression.hpp"
#include "expression/interval.hpp"

namespace lsfem::detail::balance {

/// Replaces each slope that depends on u by a lower bound that is constant and not negative. The bounds are
/// valid in the `box`, and on the widest of three ranges of u that allows them: all u; all u with the sign of
/// the `computed` values; or those values, widened by their own range on each side. No factor of `poles` may
/// vanish on that range. Returns nothing if no range will do.
std::optional<std::vector<Expression>> least_slopes(const std::vector<Expression>& slopes,
                                                    const std::vector<Expression>& poles,
                                                    const IntervalBox& box, const Interval& computed);

}  // namespace lsfem::detail::balance
