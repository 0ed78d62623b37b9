#pragma once

#include <vector>

#include "base/options.hpp"
#include "io/solution_file.hpp"
#include "solver/solve.hpp"
#include "study/run.hpp"

namespace lsfem {

/// Refuses paths in -output and -summary that cannot be written, or that would replace an input. Collective.
void check_output_paths(const Options& options, const Communicator& communicator);

/// Writes the file of -output. Collective.
void write_output(const Options& options, const Run& run, SolutionRecord record);
void write_output(const Options& options, const Solution& solution, const Run& run,
                  std::vector<double> cell_squares);

}  // namespace lsfem
