#include "base/text.hpp"

#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <numeric>

#include "base/error.hpp"

namespace lsfem::detail {
namespace {

/// Insertions, deletions, changes and swaps of neighbours that turn `a` into `b`.
int edit_distance(std::string_view a, std::string_view b) {
  std::vector<int> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<int> above = row;
  for (int i = 1; i <= count(a); ++i) {
    const std::vector<int> two_above = std::exchange(above, row);
    row[0] = i;
    for (int j = 1; j <= count(b); ++j) {
      row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], two_above[j - 2] + 1);
      }
    }
  }
  return row.back();
}

/// Removes the raised digits and signs that `text` starts with, and returns them in ASCII.
std::string take_superscript(std::string_view& text) {
  constexpr std::array<std::string_view, 12> raised = {"\u2070", "\u00b9", "\u00b2", "\u00b3",
                                                       "\u2074", "\u2075", "\u2076", "\u2077",
                                                       "\u2078", "\u2079", "\u207a", "\u207b"};
  std::string plain;
  for (;;) {
    const auto* match =
        std::ranges::find_if(raised, [&](std::string_view sign) { return text.starts_with(sign); });
    if (match == raised.end()) return plain;
    plain += "0123456789+-"[match - raised.begin()];
    text.remove_prefix(match->size());
  }
}

std::string to_utf8(std::string bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw input_error("this system cannot decode {}; save the file as UTF-8", encoding);
  }
  std::string text(2 * bytes.size(), '\0');
  char* from = bytes.data();
  char* to = text.data();
  std::size_t unread = bytes.size();
  std::size_t room = text.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  if (unread > 0) throw input_error("the text is not valid {}; save the file as UTF-8", encoding);
  text.resize(text.size() - room);
  return text;
}

}  // namespace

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
  std::string result;
  for (int k = 0; k < count(parts); ++k) result.append(k > 0 ? separator : "").append(parts[k]);
  return result;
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

std::optional<std::string> nearest_word(std::string_view word, const std::vector<std::string>& candidates) {
  // Above any real name; the edit distance costs the product of the lengths.
  constexpr std::size_t longest_compared = 100;
  const std::string wanted = lower_case(word.substr(0, longest_compared));
  std::optional<std::string> nearest;
  // With more edits than one in so many letters, it is another word and no misspelling.
  constexpr int letters_per_edit = 3;
  int least = 1 + std::max(1, (count(wanted) + 1) / letters_per_edit);
  for (const std::string& candidate : candidates) {
    const int edits = edit_distance(wanted, lower_case(candidate.substr(0, longest_compared)));
    if (edits >= least || edits >= count(wanted)) continue;
    least = edits;
    nearest = candidate;
  }
  return nearest;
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

std::string read_file(const std::string& path, std::size_t most) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) throw input_error("this is a folder; name a file");
  if (std::filesystem::is_character_file(path, ignored)) throw input_error("this is a device; name a file");
  std::ifstream file(path, std::ios::binary);
  if (!file) throw input_error("cannot read the file: {}", std::strerror(errno));
  const auto refuse_beyond_most = [&](std::uintmax_t size) {
    if (size > most)
      throw input_error("the file has more than {} MB, which is too large to read here", most >> 20U);
  };
  if (std::filesystem::is_regular_file(path, ignored))
    refuse_beyond_most(std::filesystem::file_size(path, ignored));
  std::string bytes;
  std::vector<char> block(1 << 16);
  while (file) {
    file.read(block.data(), count(block));
    bytes.append(block.data(), file.gcount());
    refuse_beyond_most(bytes.size());
  }
  if (file.bad()) throw input_error("cannot read the file to its end: {}", std::strerror(errno));
  return bytes;
}

std::string decode_text(std::string bytes) {
  if (bytes.size() >= 2) {
    const bool little = bytes.starts_with("\xff\xfe") || (bytes[0] != 0 && bytes[1] == 0);
    const bool big = bytes.starts_with("\xfe\xff") || (bytes[0] == 0 && bytes[1] != 0);
    if (little || big) bytes = to_utf8(std::move(bytes), little ? "UTF-16LE" : "UTF-16BE");
  }
  std::size_t marks = 0;
  while (std::string_view(bytes).substr(marks).starts_with("\xef\xbb\xbf")) marks += 3;
  bytes.erase(0, marks);
  return bytes;
}

std::string name_in_utf8(std::string name) {
  if (std::ranges::all_of(name, [](unsigned char c) { return c < 0x80; })) return name;
  try {
    return to_utf8(name, "UTF-8");
  } catch (const Error&) {
    return to_utf8(std::move(name), "ISO-8859-1");
  }
}

std::string plain_characters(std::string_view text) {
  static const std::vector<std::pair<std::string_view, std::string_view>> replacements = {
      {"\u2212", "-"},  {"\u2010", "-"},  {"\u2011", "-"},  {"\u2013", "-"},  {"\u2014", "-"},
      {"\u201c", "\""}, {"\u201d", "\""}, {"\u201e", "\""}, {"\u2018", "'"},  {"\u2019", "'"},
      {"\u00a0", " "},  {"\u2009", " "},  {"\u202f", " "},  {"\u200b", ""},   {"\ufeff", ""},
      {"\u00ad", ""},   {"\u00d7", "*"},  {"\u00b7", "*"},  {"\u22c5", "*"},  {"\u2217", "*"},
      {"\u02c6", "^"},  {"\u00f7", "/"},  {"\u2215", "/"},  {"\u2044", "/"},  {"\u2002", " "},
      {"\u2003", " "},  {"\u2260", "!="}, {"\u03c0", "pi"}, {"\u2264", "<="}, {"\u2265", ">="},
      {"\ufb00", "ff"}, {"\ufb01", "fi"}, {"\ufb02", "fl"}};
  std::string result;
  for (std::string_view rest = text; !rest.empty();) {
    auto match = replacements.end();
    if (static_cast<unsigned char>(rest[0]) >= 0x80) {
      if (const std::string exponent = take_superscript(rest); !exponent.empty()) {
        result += "^(" + exponent + ")";
        continue;
      }
      match = std::find_if(replacements.begin(), replacements.end(),
                           [&](const auto& pair) { return rest.starts_with(pair.first); });
    }
    result += match == replacements.end() ? rest.substr(0, 1) : match->second;
    rest.remove_prefix(match == replacements.end() ? 1 : match->first.size());
  }
  return result;
}

}  // namespace lsfem::detail
