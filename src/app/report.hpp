#pragma once

#include <string>
#include <vector>

#include "solver/solve.hpp"
#include "study/run.hpp"

namespace lsfem {

/// Prints lines under a label, aligned with the rest of the report.
void print_item(Console& console, const std::string& label, const std::vector<std::string>& lines);

/// The whole result of a single run.
void print_run(Console& console, const Run& run, const Solution& solution, const std::vector<Point>& probes);

/// Warns where the result should not be trusted. Collective.
void print_doubts(Console& console, const Run& run, const Solution& solution);

}  // namespace lsfem
