// The head of a report: the problem in words.
#pragma once

#include "cli/program_options.hpp"
#include "io/series.hpp"

namespace lsfem::detail {

/// Lines of a report, under a label.
struct Item {
  std::string label;
  std::vector<std::string> lines;
};

std::vector<Item> describe_problem(const SystemState& system, const PosedProblem& problem,
                                   const Inputs& inputs, const ProgramOptions& program,
                                   const std::optional<StoredStart>& stored);

}  // namespace lsfem::detail
