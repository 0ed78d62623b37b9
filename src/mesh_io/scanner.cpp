#include "mesh_io/scanner.hpp"

#include <algorithm>
#include <bit>
#include <charconv>

#include "base/error.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"

namespace lsfem::detail {
namespace {

constexpr const char* cut_off = "the file ends too soon; it was cut off, so write or copy it again";

/// The length of the blank that `text` starts with; a no-break space counts.
std::size_t blank_at(std::string_view text, std::size_t position) {
  const char c = text[position];
  if (c == ' ' || (c >= '\t' && c <= '\r')) return 1;
  return c == '\xc2' && text.substr(position, 2) == "\u00a0" ? 2 : 0;
}

std::optional<double> to_real(std::string_view text) {
  const char* end = text.data() + text.size();
  double value = 0;
  const auto [stop, fault] = std::from_chars(text.data() + (text.starts_with('+') ? 1 : 0), end, value);
  // Bounding boxes of empty entities hold the largest double, rounded up.
  if (fault == std::errc::result_out_of_range && stop == end)
    return std::strtod(std::string(text).c_str(), nullptr);
  return fault == std::errc() && stop == end ? std::optional(value) : std::nullopt;
}

}  // namespace

void Scanner::fail(const std::string& cause) const {
  const std::string_view before = bytes_.substr(0, position_);
  if (before.find('\0') != std::string_view::npos) throw input_error("byte {}: {}", position_, cause);
  throw input_error("line {}: {}", 1 + std::count(before.begin(), before.end(), '\n'), cause);
}

void Scanner::fail_number(std::string_view found, const std::string& wanted) const {
  fail(position_ == bytes_.size() ? cut_off
                                  : fmt::format("expected {}, but found '{}'", wanted, excerpt(found)));
}

std::string_view Scanner::word() {
  while (position_ < bytes_.size() && blank_at(bytes_, position_) > 0)
    position_ += blank_at(bytes_, position_);
  const std::size_t begin = position_;
  while (position_ < bytes_.size() && blank_at(bytes_, position_) == 0) ++position_;
  return bytes_.substr(begin, position_ - begin);
}

std::string_view Scanner::line() {
  const std::size_t begin = position_;
  while (position_ < bytes_.size() && bytes_[position_] != '\n' && bytes_[position_] != '\r') ++position_;
  const std::string_view rest = bytes_.substr(begin, position_ - begin);
  position_ = std::min(bytes_.size(), position_ + (bytes_.substr(position_, 2) == "\r\n" ? 2 : 1));
  std::string_view kept = trim(rest);
  while (!kept.empty() && blank_at(kept, 0) > 0) kept.remove_prefix(blank_at(kept, 0));
  return kept;
}

bool Scanner::skip_past(std::string_view text) {
  const std::size_t found = bytes_.find(text, position_);
  if (found == std::string_view::npos) return false;
  position_ = found + text.size();
  return true;
}

template <class T>
T Scanner::raw() {
  std::array<char, sizeof(T)> bytes{};
  if (bytes_.copy(bytes.data(), sizeof(T), position_) < sizeof(T)) fail(cut_off);
  position_ += sizeof(T);
  if (swapped_) std::reverse(bytes.begin(), bytes.end());
  return std::bit_cast<T>(bytes);
}

GlobalIndex Scanner::integer(int width) {
  if (binary_) return width == 4 ? raw<std::int32_t>() : raw<std::int64_t>();
  const std::string_view text = word();
  auto value = to_integer(text);
  if (!value) value = to_integer(plain_characters(text));
  if (!value) fail_number(text, "a whole number");
  return *value;
}

GlobalIndex Scanner::item_count(int width) {
  const GlobalIndex value = integer(width);
  if (value < 0 || value > static_cast<GlobalIndex>(bytes_.size() - position_)) {
    fail(fmt::format("{} items are announced, but the file does not hold them; it is damaged or cut off",
                     value));
  }
  return value;
}

double Scanner::real() {
  if (binary_) return raw<double>();
  const std::string_view text = word();
  auto value = to_real(text);
  if (!value) value = to_real(plain_characters(text));
  if (!value)
    fail_number(text,
                text.find(',') == std::string_view::npos ? "a number" : "a number with a decimal point");
  return *value;
}

}  // namespace lsfem::detail
