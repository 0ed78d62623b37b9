// The tokeniser under the Gmsh and GeoPDEs readers, for text and for binary data of either byte order.
#pragma once

#include <string>
#include <string_view>

#include "base/numeric.hpp"

namespace lsfem::detail {

/// Reads words and numbers from a file's bytes. Failures are input errors that name the place.
class Scanner {
 public:
  explicit Scanner(std::string_view bytes) : bytes_(bytes) {}

  [[noreturn]] void fail(const std::string& cause) const;

  /// From here on, numbers are stored as raw bytes, or as text.
  void set_binary(bool binary) { binary_ = binary; }
  void set_swapped(bool swapped) { swapped_ = swapped; }

  /// Empty at the end of the file.
  std::string_view word();
  /// The rest of the current line.
  std::string_view line();
  /// Moves past the next occurrence of `text`; false if there is none.
  bool skip_past(std::string_view text);

  /// `width` is the number of bytes in a binary file.
  GlobalIndex integer(int width = 4);
  /// A number of items that follow, so at most the bytes that are left.
  GlobalIndex item_count(int width = 4);
  double real();

 private:
  [[noreturn]] void fail_number(std::string_view found, const std::string& wanted) const;
  template <class T>
  T raw();

  std::string_view bytes_;
  std::size_t position_ = 0;
  bool binary_ = false;
  bool swapped_ = false;
};

}  // namespace lsfem::detail
