// A base for objects that others point into, or that undo something when they end.
#pragma once

namespace lsfem::detail {

/// Cannot be moved either.
struct NonCopyable {
  NonCopyable() = default;
  NonCopyable(const NonCopyable&) = delete;
  NonCopyable& operator=(const NonCopyable&) = delete;
};

}  // namespace lsfem::detail
