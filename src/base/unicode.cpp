#include "base/unicode.hpp"

#include <unicode/ucsdet.h>
#include <unicode/unistr.h>

#include <algorithm>
#include <limits>
#include <span>
#include <vector>

#include "base/error.hpp"
#include "base/numeric.hpp"

namespace lsfem::detail {
namespace {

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

/// What is not valid in `encoding` becomes U+FFFD, which no parser takes for part of a number.
std::string to_utf8(std::string_view bytes, const char* encoding) {
  if (bytes.size() > std::numeric_limits<std::int32_t>::max())
    throw input_error("the file is too large for {}; save it as UTF-8", encoding);
  std::string text;
  return icu::UnicodeString(bytes.data(), count(bytes), encoding).toUTF8String(text);
}

}  // namespace

std::string decode_text(std::string bytes) {
  // Four characters show UTF-16. In a longer sample, ICU would take one stray zero byte for a sign of it.
  constexpr std::size_t sample = 8;
  constexpr int no_evidence = 10;  // the confidence that ICU gives UTF-16 for any bytes
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUCharsetDetectorPointer detector(ucsdet_open(&status));
  ucsdet_setText(detector.getAlias(), bytes.data(), static_cast<int>(std::min(bytes.size(), sample)),
                 &status);
  int found = 0;
  const UCharsetMatch** matches = ucsdet_detectAll(detector.getAlias(), &found, &status);
  if (U_FAILURE(status) != 0 && status != U_INVALID_CHAR_FOUND)  // that is no match at all
    throw system_error("ICU cannot examine the text: {}", u_errorName(status));
  for (const UCharsetMatch* match : std::span(matches, found)) {
    const char* encoding = ucsdet_getName(match, &status);
    if (!std::string_view(encoding).starts_with("UTF-16") ||
        ucsdet_getConfidence(match, &status) <= no_evidence)
      continue;
    bytes = to_utf8(bytes, encoding);
    break;
  }
  std::size_t marks = 0;
  while (std::string_view(bytes).substr(marks).starts_with("\xef\xbb\xbf")) marks += 3;
  bytes.erase(0, marks);
  return bytes;
}

std::string name_in_utf8(const std::string& name) {
  return to_utf8(name, "UTF-8") == name ? name : to_utf8(name, "ISO-8859-1");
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
