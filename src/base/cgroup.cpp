#include "base/cgroup.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>

namespace lsfem::detail {

// A line is "number:controllers:path", without controllers in version 2. A container may have its own group
// mounted as the top one.
double cgroup_memory_limit(const std::string& root) {
  double least = HUGE_VAL;
  const auto climb = [&](const char* mount, std::string group, const char* file) {
    for (;; group.resize(group.rfind('/'))) {
      double limit = 0;
      if (std::ifstream(std::string(root).append(mount).append(group).append(file)) >> limit)
        least = std::min(least, limit);
      if (group.find('/') == std::string::npos) return;
    }
  };
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = "," + line.substr(first + 1, second - first - 1) + ",";
    if (controllers == ",,") climb("/sys/fs/cgroup", line.substr(second + 1), "/memory.max");
    if (controllers.find(",memory,") != std::string::npos)
      climb("/sys/fs/cgroup/memory", line.substr(second + 1), "/memory.limit_in_bytes");
  }
  return least;
}

}  // namespace lsfem::detail
