// The plan of a study: from the lists in the options to one set of choices for each run.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/inputs.hpp"
#include "run/mesh_source.hpp"
#include "run/planned_run.hpp"

namespace lsfem::detail {

struct StudyRun : PlannedRun {
  int refine = 0;
  int series = 0;  // runs of one series differ in their degree, mesh and step alone
};

/// One run for each combination of the lists in -method, -flux, -lifting, -degree and -refine and of the
/// `times`, nested in this order.
std::vector<StudyRun> plan_runs(const Inputs& inputs, const MeshSource& source,
                                const std::vector<TimeSettings>& times);

/// One basis for each value of -continuity, which may go down to `least_continuity`.
std::vector<Basis> read_bases(const Inputs& inputs, bool is_spline, int degree, int least_continuity);
std::vector<int> read_refinements(const Inputs& inputs);
void check_run_count(std::size_t runs);

/// The points of -probe.
std::vector<Point> probe_points(const Inputs& inputs, int dimension);

}  // namespace lsfem::detail
