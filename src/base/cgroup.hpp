// The memory that Linux's control groups allow a process, as containers and batch systems set it.
#pragma once

#include <string>

namespace lsfem::detail {

/// In bytes: the least limit of the process's group and of those above it, in version 1 or 2; infinity
/// without any. `root` is put before the system's paths.
double cgroup_memory_limit(const std::string& root = "");

}  // namespace lsfem::detail
