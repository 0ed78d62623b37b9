// The entry of the Python module into the drivers. It is exported, but not published.
#pragma once

#include <optional>

#include "lsfem/run.hpp"

#pragma GCC visibility push(default)
namespace lsfem::detail {

struct Called {
  std::string summary;           // as JSON
  std::optional<Solution> last;  // but for a fit
};

/// Does what `lsfem::run` would do with these arguments. But it has no example, throws its faults, and may be
/// given the mesh. Collective.
Called call_driver(const lsfem::Program& program, const std::function<void(lsfem::System&)>& pose,
                   const std::vector<std::string>& arguments, const lsfem::Session& session,
                   const std::optional<lsfem::Mesh>& mesh = {});

}  // namespace lsfem::detail
#pragma GCC visibility pop
