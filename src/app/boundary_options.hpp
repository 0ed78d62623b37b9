// Decides which condition holds on each boundary facet, among those of the options and of the program.
#pragma once

#include <string>
#include <vector>

#include "base/options.hpp"
#include "mesh/domain.hpp"

namespace lsfem::detail {

struct BoundaryPlace {
  std::string where;  // in words
  std::vector<Side> sides;
  int part = -1;  // of the boundary, if it is just one
};

/// The facets on which one condition holds.
struct BoundaryShare {
  std::string option;  // empty where no option applies
  BoundaryPlace place;
  int posed = -1;  // which of the program's conditions it is, if any
};

/// The group of points that a condition's name means, unless a boundary has that name or number too.
const Group* point_group(const Domain& domain, const std::string& name);

/// Gives every boundary facet to one condition. Where named parts overlap, one of -boundary_NAME goes
/// before one of the mesh, and a part goes before another that contains it; any other overlap of
/// different conditions is refused. Then come the places of the program's conditions, from the last one back,
/// and then what is left. Collective.
std::vector<BoundaryShare> share_boundary(const Options& options, const Domain& domain,
                                          const std::vector<BoundaryPlace>& posed);

}  // namespace lsfem::detail
