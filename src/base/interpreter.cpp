#include "base/interpreter.hpp"

#include "base/error.hpp"

namespace lsfem::detail {

Interpreter& interpreter() {
  static Interpreter hooks;
  return hooks;
}

void stop_if_interrupted(const Communicator& communicator) {
  if (interpreter().is_interrupted && communicator.any(interpreter().is_interrupted()))
    throw system_error("the solve was interrupted");
}

}  // namespace lsfem::detail
