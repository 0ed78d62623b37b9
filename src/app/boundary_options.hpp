#pragma once

#include <string>
#include <vector>

#include "base/options.hpp"
#include "mesh/domain.hpp"

namespace lsfem::detail {

/// The facets on which one condition holds.
struct BoundaryShare {
  std::string option;  // empty where no option applies
  std::string where;   // in words
  std::vector<Side> sides;
};

/// Gives every boundary facet to one condition. Where named parts overlap, one of -boundary_NAME goes
/// before one of the mesh, and a part goes before another that contains it; any other overlap of
/// different conditions is refused. What is left comes last. Collective.
std::vector<BoundaryShare> share_boundary(const Options& options, const Domain& domain);

}  // namespace lsfem::detail
