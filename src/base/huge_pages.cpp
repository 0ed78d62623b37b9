#include "base/huge_pages.hpp"

#include <cstdlib>
#include <fstream>
#include <string>

#ifdef __GLIBC__
#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#endif

namespace lsfem::detail {

// The advice holds for addresses, so the heap is grown in advance, and kept. What is not touched takes no
// memory.
void prefer_huge_pages() {
#ifdef __GLIBC__
  constexpr std::size_t page = std::size_t{1} << 21;
  constexpr std::size_t reserve = 1024 * page;
  const auto says = [](const char* path, const char* word) {
    std::string line;
    std::getline(std::ifstream(path), line);
    return line.find(word) != std::string::npos;
  };
  const auto is_limited = [](auto resource) {
    rlimit limit{};
    return getrlimit(resource, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY;
  };
  if (!says("/sys/kernel/mm/transparent_hugepage/enabled", "[madvise]") ||
      says("/proc/sys/vm/overcommit_memory", "2") || is_limited(RLIMIT_AS) || is_limited(RLIMIT_DATA))
    return;
  if (mallopt(M_MMAP_MAX, 0) == 0 || mallopt(M_TRIM_THRESHOLD, -1) == 0) return;
  void* heap = std::aligned_alloc(page, reserve);
  if (heap != nullptr) madvise(heap, reserve, MADV_HUGEPAGE);
  std::free(heap);
#endif
}

}  // namespace lsfem::detail
