// The sets of cells that hang together by facets. Two of them may still share a vertex or an edge, as a
// hinge, and are then one of the mesh's `pieces`.
#pragma once

#include "mesh/domain.hpp"

namespace lsfem::detail {

struct Bodies {
  /// Collective.
  explicit Bodies(const Domain& domain);

  int size = 1;
  std::vector<int> of_cells;  // counted from 0, alike on all ranks
};

}  // namespace lsfem::detail
