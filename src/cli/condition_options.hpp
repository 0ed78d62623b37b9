// Reads the boundary conditions of the command line, -KIND_NAME and -KIND, for every driver.
#pragma once

#include <functional>

#include "cli/options.hpp"
#include "mesh/domain.hpp"

namespace lsfem::detail {

struct ConditionOption {
  std::string kind;
  std::string option;
  std::string name;                        // of its boundary; empty for the rest of the boundary
  std::vector<std::string> stronger = {};  // the boundaries whose conditions hold where they overlap this one
};

/// The report's line for a condition that the stronger ones cover.
inline std::string without_effect(const std::string& option) {
  return "-" + option + " has no effect, for the other conditions leave it no facet";
}

/// The conditions of these kinds that pass the test, from the weakest to the strongest. One for the rest of
/// the boundary is the weakest. Where named parts overlap, one of -boundary_NAME is stronger than one of the
/// mesh, and a part is stronger than another that contains it. Any other overlap of different conditions is
/// refused. Collective.
std::vector<ConditionOption> read_conditions(const Options& options, const Domain& domain,
                                             const std::vector<std::string>& kinds,
                                             const std::function<bool(const ConditionOption&)>& is_wanted);

}  // namespace lsfem::detail
