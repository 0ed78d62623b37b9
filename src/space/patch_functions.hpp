// The dof map of a multipatch spline space: which functions of cells, patches and ranks are one and the same.
#pragma once

#include <vector>

#include "base/sharing.hpp"
#include "mesh/topology.hpp"
#include "space/patch_basis.hpp"

namespace lsfem::detail {

/// The functions of one block that live on this rank's cells. Those of two patches that meet on an
/// interface are one, and so are those in H1 along a collapsed side.
struct PatchFunctions {
  /// With `is_joined` false, as for a discontinuous space, none are merged. Collective.
  PatchFunctions(const Mesh& mesh, const Topology& topology, const PatchBasis& basis, const Element& element,
                 bool is_joined);

  std::vector<int> of_cells;     // `element.size()` for each cell
  std::vector<bool> is_negated;  // the same
  std::vector<int> vanishing;    // the fluxes through collapsed sides, which must be zero
  Sharing sharing;
};

}  // namespace lsfem::detail
