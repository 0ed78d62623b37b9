#pragma once

#include <optional>
#include <string>
#include <vector>

#include "app/inputs.hpp"
#include "solver/problem.hpp"

namespace lsfem::detail {

struct PlannedRun {
  Settings settings;
  int refine = 0;
  int series = 0;
};

/// One run for each combination of the lists in -method, -flux, -lifting, -degree and -refine, nested
/// in this order.
std::vector<PlannedRun> plan_runs(const Inputs& inputs, bool is_spline);

/// One basis for each value of -continuity, which may go down to `least_continuity`.
std::vector<Basis> read_bases(const Inputs& inputs, bool is_spline, int degree, int least_continuity);
std::vector<int> read_refinements(const Inputs& inputs);
void check_run_count(std::size_t runs);

/// When adaptive refinement ends.
struct AdaptiveGoal {
  GlobalIndex most_unknowns;
  double tolerance;  // 0 if only the unknowns count
};

/// There is none without -adapt_max_unknowns or -adapt_tolerance.
std::optional<AdaptiveGoal> adaptive_goal(const Inputs& inputs, const std::vector<PlannedRun>& plan);

/// The points of -probe.
std::vector<Point> probe_points(const Inputs& inputs, int dimension);

/// The words of the options.
std::string word_for(Method method);
std::string word_for(Family flux);

}  // namespace lsfem::detail
