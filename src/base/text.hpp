// Strings: the lists and whole numbers that users write, and text and points as messages show them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/numeric.hpp"

namespace lsfem::detail {

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
std::string join(const std::vector<std::string>& parts, std::string_view separator);

/// Splits at each `separator` outside parentheses, and trims the parts.
std::vector<std::string> split_list(std::string_view text, char separator = ',');

/// Drops one pair of square or round brackets around a whole list.
std::string_view without_brackets(std::string_view text);
/// The number that all of `text` spells, if it does.
std::optional<GlobalIndex> to_integer(std::string_view text);

/// `text` as it may stand in a message: on one line, and shortened.
std::string excerpt(std::string_view text);

std::string format_point(const Point& point, int dimension);
/// As it was typed, or else to six digits, and more for a large one, which may lie far from its origin.
std::string format_coordinate(double value);

}  // namespace lsfem::detail
