// A force on a point or a curve has infinite energy, and so has a jump in the values on the boundary, as at
// the ends of a lid. No mesh lessens the estimate there, so it does not tell that the mesh is too coarse.
#pragma once

#include "laws/supports.hpp"

namespace lsfem::detail::laws {

/// The share of the estimate that lies off the cells at such places, or 1 if no cell does. `supported` has
/// the entities of each support. Collective.
double share_off_singular_cells(const System& system, const std::vector<std::vector<CellEntity>>& supported,
                                const Result& result);

}  // namespace lsfem::detail::laws
