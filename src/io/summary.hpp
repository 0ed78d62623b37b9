// The results of a study for other programs to read, as JSON or CSV: errors, convergence rates, iteration
// counts, fluxes and times.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/parallel.hpp"
#include "study/run.hpp"

namespace lsfem::detail {

inline constexpr int summary_format_version = 1;

/// Values that a run does not have are left out.
std::string summary_json(const std::vector<Run>& runs);

/// Whether a file that starts with this text is a summary, of either kind.
bool starts_summary(std::string_view text);

/// CSV if the name ends in .csv, else JSON. Collective.
void write_summary(const Communicator& communicator, const std::string& path, const std::vector<Run>& runs);

}  // namespace lsfem::detail
