#pragma once

#include <vector>

#include "app/single_run.hpp"
#include "base/options.hpp"
#include "io/solution_file.hpp"
#include "solver/solve.hpp"
#include "study/run.hpp"

namespace lsfem::detail {

/// Refuses paths in -output and -summary that cannot be written, or that would replace an input. Collective.
void check_output_paths(const Options& options, const Communicator& communicator);

/// Writes the file of -output. Collective.
void write_output(const Options& options, const Run& run, SolutionRecord record);
void write_output(const Options& options, const Run& run, const SingleRun& single);

}  // namespace lsfem::detail
