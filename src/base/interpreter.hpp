// What an interpreter that holds the library, such as Python, takes over from it.
#pragma once

#include <functional>
#include <string>

#include "base/parallel.hpp"
#include "base/setting.hpp"

namespace lsfem::detail {

struct Interpreter {
  std::function<void(const std::string&)> print;  // a line of the report, on rank 0
  std::function<void(const std::string&)> warn;   // also on rank 0
  /// Asked on all ranks between iterations. Once it says yes, it must do so until the call has ended.
  std::function<bool()> is_interrupted;
  Spelling spelling = nullptr;
};

/// Its functions are empty in a compiled program.
[[gnu::visibility("default")]] Interpreter& interpreter();

/// Throws on all ranks if one is interrupted. Collective.
void stop_if_interrupted(const Communicator& communicator);

}  // namespace lsfem::detail
