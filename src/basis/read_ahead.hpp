// Software prefetching for the matrix-free kernels.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace lsfem::detail {

/// Asks for `items[index]`, which need not exist.
template <class T>
void prefetch(const T* items, std::ptrdiff_t index) {
  const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(items) + index * sizeof(T);
  // NOLINTNEXTLINE(performance-no-int-to-ptr): a pointer must not leave its array
  __builtin_prefetch(reinterpret_cast<const void*>(address));
}

/// Memory that the next batch will need. The sweeps, which work in the cache, fetch it a little at a time, so
/// that arithmetic and memory traffic overlap.
struct ReadAhead {
  static constexpr std::ptrdiff_t line = 64;

  template <class T>
  void set(std::span<const T> items) {
    next = reinterpret_cast<const char*>(items.data());
    end = next + items.size_bytes();
  }

  template <int Lines>
  void fetch() {
    if (end - next < Lines * line) return;
    for (int k = 0; k < Lines; ++k) __builtin_prefetch(next + k * line, 0, 2);
    next += Lines * line;
  }

  const char* next = nullptr;
  const char* end = nullptr;
};

inline constinit thread_local ReadAhead read_ahead;

}  // namespace lsfem::detail
