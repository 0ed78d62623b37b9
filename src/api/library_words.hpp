// The layers below name things as the drivers' options do. A caller of the library reads the names of its
// arguments.
#pragma once

#include "base/console.hpp"

namespace lsfem::detail {

/// PETSc's options stay, for they apply to the library too.
std::string in_library_words(const std::string& message);

inline Console library_console(const Communicator& communicator) {
  return Console::for_warnings(communicator, in_library_words);
}

}  // namespace lsfem::detail
