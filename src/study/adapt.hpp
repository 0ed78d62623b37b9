// Adaptive refinement: Dörfler's marking by the functional on each cell, then bisection.
#pragma once

#include <optional>
#include <vector>

#include "study/result.hpp"

namespace lsfem::detail {

/// The fewest cells that hold `share` of the sum of `squares` over all ranks (Dörfler, 1996), with those
/// whose value is as good as equal to the last one's. Collective.
std::vector<bool> mark_bulk(const Communicator& communicator, const std::vector<double>& squares,
                            double share);

/// Whether nearly all of the functional lies in cells that are too small to be cut. Collective.
bool is_refined_out(const Result& result);

/// The next mesh of an adaptive study, evenly distributed, from the functional on each cell. If it
/// would give more than `most_unknowns`, fewer cells are marked. There is none when what is left of that
/// budget is not worth a solve, or when cells would become too small for double precision. Collective.
std::optional<Mesh> adapt(const Result& result, GlobalIndex most_unknowns);

}  // namespace lsfem::detail
