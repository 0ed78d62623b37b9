// The plan of a study: from the lists in the options to one set of choices for each run.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "app/inputs.hpp"
#include "app/source_ball.hpp"
#include "balance/strategy.hpp"
#include "study/adapt.hpp"
#include "time/schedule.hpp"

namespace lsfem::detail {

struct PlannedRun {
  Settings settings;
  Formulation formulation = {};
  int refine = 0;
  int series = 0;
  std::optional<TimeSettings> time = {};
  std::optional<AdaptiveGoal> goal = {};
  bool is_in_refinement_study = false;
  std::vector<SourceBall> balls = {};  // of the point sources, once the first mesh has chosen them
};

/// One run for each combination of the lists in -method, -flux, -lifting, -degree and -refine and of the
/// `times`, nested in this order.
std::vector<PlannedRun> plan_runs(const Inputs& inputs, bool is_spline,
                                  const std::vector<TimeSettings>& times);

/// Of -degree.
inline int highest_basis_degree(bool is_spline) {
  return is_spline ? highest_spline_degree : highest_degree(Shape::interval);
}
/// One basis for each value of -continuity, which may go down to `least_continuity`.
std::vector<Basis> read_bases(const Inputs& inputs, bool is_spline, int degree, int least_continuity);
std::vector<int> read_refinements(const Inputs& inputs);
void check_run_count(std::size_t runs);

/// There is none without -adapt_max_unknowns or -adapt_tolerance.
std::optional<AdaptiveGoal> adaptive_goal(const Inputs& inputs, const std::vector<PlannedRun>& plan);

/// The points of -probe.
std::vector<Point> probe_points(const Inputs& inputs, int dimension);

}  // namespace lsfem::detail
