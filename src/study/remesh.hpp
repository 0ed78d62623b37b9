// A mesh for given errors on the cells of another, by refinement and coarsening. Where u is smooth, a cell
// that is cut into n has n^(-2 p / d) of its functional left, and the sum is least when all cells have the
// same. The new mesh is refined from the first one, so it needs no history.
#pragma once

#include "study/adapt.hpp"

namespace lsfem::detail {

/// How many cells it takes to reach some accuracy, up to a factor that depends on that alone. Collective, as
/// is the next.
double cells_needed(const Mesh& mesh, int degree, const std::vector<double>& squares);

/// No cell changes by more than one level. There is none if the domain's own is about as good.
std::optional<Mesh> remesh(const Mesh& first, const Domain& domain, const std::vector<Family>& blocks,
                           int degree, const std::vector<double>& squares, const Adaptation& adaptation);

}  // namespace lsfem::detail
