// Shows by intervals that data are monotone in u.
#pragma once

#include <optional>

#include "expression/expression.hpp"
#include "expression/interval.hpp"

namespace lsfem::detail::balance {

/// Each slope that depends on u is replaced by a constant below it, which is not negative. That holds in the
/// `box`, for all u, or else for all u of the sign that the `computed` ones have, or else for those widened
/// by their range on each side. No factor of `poles` vanishes there. Nothing if there are no such constants.
std::optional<std::vector<Expression>> least_slopes(const std::vector<Expression>& slopes,
                                                    const std::vector<Expression>& poles,
                                                    const IntervalBox& box, const Interval& computed);

}  // namespace lsfem::detail::balance
