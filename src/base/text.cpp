#include "base/text.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace lsfem::detail {

std::string_view trim(std::string_view text) {
  constexpr std::string_view blank = " \t\r\n\f\v";
  const std::size_t first = text.find_first_not_of(blank);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(blank) + 1 - first);
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return result;
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  return fmt::to_string(fmt::join(parts, separator));
}

std::vector<std::string> split_list(std::string_view text, char separator) {
  std::vector<std::string> parts;
  int depth = 0;
  std::size_t begin = 0;
  for (std::size_t k = 0; k < text.size(); ++k) {
    if (text[k] == '(') ++depth;
    if (text[k] == ')') --depth;
    if (text[k] != separator || depth != 0) continue;
    parts.emplace_back(trim(text.substr(begin, k - begin)));
    begin = k + 1;
  }
  parts.emplace_back(trim(text.substr(begin)));
  return parts;
}

std::string_view without_brackets(std::string_view text) {
  text = trim(text);
  if (text.size() < 2) return text;
  const std::string_view inner = text.substr(1, text.size() - 2);
  if (text.front() == '[' && text.back() == ']') return inner;
  int depth = 0;
  const bool stays_open = std::ranges::all_of(
      inner, [&](char c) { return (depth += (c == '(' ? 1 : 0) - (c == ')' ? 1 : 0)) >= 0; });
  return text.front() == '(' && text.back() == ')' && stays_open ? inner : text;
}

std::optional<GlobalIndex> to_integer(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  GlobalIndex value = 0;
  const auto [end, fault] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (fault != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

std::string excerpt(std::string_view text) {
  // In bytes: short enough to leave the rest of a message readable.
  constexpr std::size_t excerpt_length = 70;
  constexpr std::size_t longest_character = 4;  // in UTF-8
  std::size_t longest = excerpt_length;
  while (longest < std::min<std::size_t>(text.size(), excerpt_length + longest_character) &&
         (text[longest] & 0xc0) == 0x80)
    ++longest;  // a whole character
  std::string result(text.substr(0, longest));
  std::replace_if(
      result.begin(), result.end(), [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return text.size() > longest ? result + "..." : result;
}

std::string format_coordinate(double value) {
  constexpr int most_typed_digits = 12;
  std::string typed = fmt::format("{:.{}g}", value, most_typed_digits);
  if (!std::isfinite(value) || std::strtod(typed.c_str(), nullptr) == value) return typed;
  const int whole_digits = std::abs(value) < 10 ? 0 : static_cast<int>(std::log10(std::abs(value)));
  return fmt::format("{:.{}g}", value, std::min(most_typed_digits, 6 + whole_digits));
}

std::string format_point(const Point& point, int dimension) {
  std::vector<std::string> coordinates(dimension);
  for (int d = 0; d < dimension; ++d) coordinates[d] = format_coordinate(point[d]);
  return "(" + join(coordinates, ", ") + ")";
}

}  // namespace lsfem::detail
