// Refuses a problem that needs the field of an earlier result where that has no value: outside its mesh, or
// beyond its times. A NaN alone would not do, since a test or a maximum can swallow it.
#pragma once

#include "run/pipeline.hpp"

namespace lsfem::detail {

/// For a datum on the reference cell that does not depend on t, at the points of these rules. Collective.
void refuse_outside_meshes(const Domain& domain, const PlacedDatum& datum, const RuleMaker& rules);

/// The same for a `physical` quantity of a result: in an integral, or at some points with their locations.
void refuse_outside_meshes(const Result& result, const Expression& quantity, const Sides& sides);
void refuse_outside_meshes(const Result& result, const Expression& quantity, std::span<const Point> points,
                           const std::vector<std::optional<Location>>& locations);

void refuse_beyond_times(const Expression& datum, double time);

/// For all data of a problem. In time, at the start and the end. Collective.
void refuse_unreached_data(const PosedProblem& problem);

}  // namespace lsfem::detail
