// The runs and the table of lsfem-fit.
#pragma once

#include <string>
#include <vector>

#include "api/state.hpp"
#include "cli/options.hpp"
#include "study/run.hpp"

namespace lsfem::detail {

/// Projects -function, or computes -error_constant, for each combination of the lists in -projection,
/// -degree, -continuity and -refine. Collective.
std::vector<Run> fit_all(const Options& options, const MeshState& place, Console& console,
                         const std::vector<std::string>& options_files,
                         const std::map<std::string, Expression>& data);

}  // namespace lsfem::detail
