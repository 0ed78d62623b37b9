// The loop over a study's runs.
#pragma once

#include "api/state.hpp"
#include "cli/driver.hpp"

namespace lsfem::detail {

struct Study {
  std::vector<Run> runs;
  std::set<std::string> options_read = {};  // of the program's own
  std::optional<SolutionState> last = {};   // but for a fit
};

/// Checks the options, then solves, reports and writes what they ask for. `place` has the session, and may
/// have the mesh. Collective.
Study run_all(const Driver& driver, const Options& options, const MeshState& place,
              const std::shared_ptr<Console>& console, const std::vector<std::string>& options_files = {});

}  // namespace lsfem::detail
