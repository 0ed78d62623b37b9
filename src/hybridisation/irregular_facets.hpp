// What hybridisation needs where a facet is not simply between two cells. At a junction all cells share one
// trace. On a hanging facet the fine sides have the traces, so that each of their fluxes meets the coarse
// one, and the coarse side sees their projection. In general each flux dof that depends on others has a
// trace, and the constraints on the traces are the transpose of those on the fluxes.
#pragma once

#include "hybridisation/hybridisation.hpp"

namespace lsfem::detail {

/// The constraints on the coarse sides' traces. Collective, as is the next.
ConstraintEntries hanging_traces(const Hybridisation& hybrid);

/// `conductance` is that from a cell's inside to one of its facets.
std::vector<CellGraph::Edge> irregular_edges(const Space& traces,
                                             const std::function<double(Side)>& conductance);

}  // namespace lsfem::detail
