// Strings and text files as users write them: lists, whole numbers, UTF-8 and UTF-16, characters pasted from
// typeset text, and spelling suggestions by edit distance.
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

/// The candidate that `word` is most likely a misspelling of, if any is close.
std::optional<std::string> nearest_word(std::string_view word, const std::vector<std::string>& candidates);

/// `text` as it may stand in a message: on one line, and shortened.
std::string excerpt(std::string_view text);

std::string format_point(const Point& point, int dimension);
/// As it was typed, or else to six digits, and more for a large one, which may lie far from its origin.
std::string format_coordinate(double value);

/// In bytes: far above any options file, and small against memory if a wrong file is named.
inline constexpr std::size_t largest_text_file = std::size_t{1} << 24U;
/// The bytes of a file; an input error if it cannot be read, or has more than `most`.
std::string read_file(const std::string& path, std::size_t most = largest_text_file);

/// UTF-8 without a byte-order mark, from UTF-8 or UTF-16 with or without one. Other bytes stay as they are.
std::string decode_text(std::string bytes);

/// A name in UTF-8. One that is not valid UTF-8 is read as Latin-1, in which all bytes differ.
std::string name_in_utf8(std::string name);

/// Replaces the dashes, quotes, spaces, signs and superscripts of typeset text by their ASCII forms.
std::string plain_characters(std::string_view text);

}  // namespace lsfem::detail
