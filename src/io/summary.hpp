// The results of a study for other programs to read, as JSON, CSV or LaTeX: errors, convergence rates,
// iteration counts, fluxes and times.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/parallel.hpp"
#include "io/table.hpp"

namespace lsfem::detail {

inline constexpr int summary_format_version = 1;

/// Values that a run does not have are left out.
std::string summary_json(const std::vector<Run>& runs);

/// Whether a file that starts with this text is a summary, of any kind.
bool starts_summary(std::string_view text);

/// The format that a name asks for: .csv, .tex, or else .json.
std::string summary_ending(const std::string& path);

/// LaTeX gets the columns of `table`, and the other formats all values. Collective.
void write_summary(const Communicator& communicator, const std::string& path, const std::vector<Run>& runs,
                   const Table& table);

}  // namespace lsfem::detail
