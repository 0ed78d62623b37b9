#include "run/adaptivity.hpp"

#include <fmt/ranges.h>

#include "base/error.hpp"
#include "run/evolution.hpp"
#include "run/goal_intervals.hpp"
#include "run/second_run.hpp"
#include "study/hp_adapt.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {

void refuse_unless_adaptable(const PosedProblem& problem, const Adaptation& adaptation) {
  const Mesh& mesh = problem.domain->mesh;
  const Setting option = adaptation.goal_tolerance > 0 ? Setting::goal_tolerance
                         : adaptation.tolerance > 0    ? Setting::adapt_tolerance
                                                       : Setting::adapt_max_unknowns;
  if (!(adaptation.goal_tolerance >= 0))
    throw input_error("{} must not be negative", Setting::goal_tolerance);
  if (adaptation.goal_tolerance > 0 && problem.goals.empty())
    throw input_error("{} needs {}", Setting::goal_tolerance, Setting::goal);
  if (!(adaptation.tolerance >= 0)) throw input_error("{} must not be negative", Setting::adapt_tolerance);
  if (problem.settings.basis.is_spline || (mesh.patchwork && !mesh.periodicity))
    throw input_error("{}: splines and NURBS geometries cannot be refined locally; use {}", option,
                      Setting::refine);
  if (adaptation.is_hp && problem.time)
    throw input_error("{} is for steady problems; in time the cells adapt, but not their degrees",
                      Setting::adapt_hp);
  const GlobalIndex first = count_unknowns(mesh, problem.strategy->blocks(), problem.settings.basis.degree);
  if (first > adaptation.most_unknowns)
    throw input_error("{}: the first mesh has {} unknowns already; allow more", Setting::adapt_max_unknowns,
                      first);
}

void warn_of_tolerance(const Adaptation& adaptation, Result& result) {
  const bool is_for_goals = result.goal_squares.has_value();
  if (!is_for_goals && (adaptation.tolerance == 0 || result.run.estimate.value_or(0) <= adaptation.tolerance))
    return;
  result.warnings.push_back(
      {Warning::Kind::tolerance,
       fmt::format("{} is still above {}: more cells would pass {} ({}), or be lost in rounding",
                   is_for_goals ? "a goal's error bar" : "the estimate",
                   is_for_goals ? Setting::goal_tolerance : Setting::adapt_tolerance,
                   Setting::adapt_max_unknowns, adaptation.most_unknowns)});
}

namespace {

/// A goal whose estimated error bar does not shrink under refinement sits at a singularity.
std::optional<Warning> doubt_finite(const std::vector<std::vector<Run::Goal>>& steps, double tolerance) {
  for (int k = 0; k < count(steps.back()) && count(steps) > policy::steps_without_gain; ++k) {
    const Run::Goal& now = steps.back()[k];
    const Run::Goal& earlier = steps[steps.size() - 1 - policy::steps_without_gain][k];
    if (tolerance > 0 && !now.is_bound && now.half_width() > std::max(tolerance, earlier.half_width()))
      return Warning{
          Warning::Kind::tolerance,
          fmt::format("the error bar of {} grows as the mesh is refined, so its true value is likely "
                      "infinite, as a stress is at a corner or between the facets of a curve",
                      now.name)};
  }
  return std::nullopt;
}

/// A peak that converges grows far less over the last steps than over as many before. The check against the
/// next degree misses a weak singularity, as where two curved facets meet at a slight angle.
std::optional<Warning> doubt_peaks(const std::vector<std::vector<Run::Maximum>>& steps) {
  const int span = std::min(policy::steps_without_gain, (count(steps) - 1) / 2);
  for (int k = 0; k < count(steps.back()) && span > 0; ++k) {
    const auto earlier = [&](int by) { return steps[steps.size() - 1 - by][k].value; };
    const Run::Maximum& now = steps.back()[k];
    const double growth = now.value - earlier(span);
    std::vector<double> place = now.place;
    for (double& x : place) x = std::abs(x) > policy::negligible * as_vector(now.place).norm() ? x : 0;
    if (now.region.empty() && growth > policy::warned_error * std::abs(now.value) &&
        growth > std::abs(earlier(span) - earlier(2 * span)) / 2)
      return Warning{
          Warning::Kind::peak,
          fmt::format(
              "the largest {}, {:.4g} at ({:.6g}), keeps growing as the mesh adapts: by {:.0f} % since "
              "mesh {}. At a corner, also a slight one between the facets of a curve, the true "
              "peak is infinite; use a finer first mesh on curves",
              now.name, now.value, fmt::join(place, ", "), 100 * growth / std::abs(now.value),
              steps.size() - span)};
  }
  return std::nullopt;
}

/// Refines until the tolerances are met. Each solve starts from the last.
Solved solve_adaptively(PosedProblem problem, const Poser& pose, const Adaptation& adaptation, Guess start,
                        Console& console, const ResultObserver& at_step) {
  Adapter adapter(adaptation.most_unknowns);
  std::vector<std::vector<Run::Goal>> goals;  // at each step
  std::vector<std::vector<Run::Maximum>> peaks;
  for (int step = 0;; ++step) {
    std::optional<Mesh> next;
    double error = 1;
    {
      Result result = solve_problem(problem, start, console);
      result.run.adapt_step = step;
      at_step(problem, result);
      goals.push_back(result.run.goals);
      peaks.push_back(result.run.maxima);
      if (std::optional<Warning> doubt = doubt_finite(goals, adaptation.goal_tolerance)) {
        result.warnings.push_back(std::move(*doubt));
        return {std::move(problem), std::move(result)};
      }
      const LogStage stage("Adapt");
      const bool is_reached = !mark_for_goals(adaptation.goal_tolerance, result) &&
                              (result.run.estimate.value_or(0) <= adaptation.tolerance ||
                               (adaptation.tolerance == 0 && adaptation.goal_tolerance > 0));
      if (!is_reached)
        next = adaptation.is_hp ? next_hp_mesh(result, adaptation.most_unknowns) : adapter.next_mesh(result);
      if (!next && !is_reached && is_refined_out(result))
        console.line("note: the estimate sits in cells that are as small as double precision allows");
      if (!next) warn_of_tolerance(adaptation, result);
      if (const auto doubt = doubt_peaks(peaks);
          doubt && !next && std::ranges::count(result.warnings, Warning::Kind::peak, &Warning::kind) == 0)
        result.warnings.push_back(*doubt);
      if (!next) return {std::move(problem), std::move(result)};
      error = result.run.relative_estimate.value_or(1);
    }
    start = unload;
    problem = pose(std::move(*next));
    problem.settings.start_error = error;
  }
}

}  // namespace

Solved solve_as_planned(PosedProblem problem, const Poser& pose, const std::optional<Adaptation>& adaptation,
                        BlockFunctions start, Console& console, const ResultObserver& observe,
                        std::shared_ptr<DiscreteProblem> discrete) {
  const Evolver evolve = [&](const PosedProblem& posed, const Poser& pose_again,
                             const std::optional<Adaptation>& meshes, Console& report,
                             const ResultObserver& at_output) -> Solved {
    if (meshes) return evolve_adaptively(posed, pose_again, *meshes, start, report, at_output);
    return {posed, evolve_problem(posed, start, report, [&](Result& result) { at_output(posed, result); })};
  };
  if (problem.time) return evolve_and_verify(evolve, std::move(problem), pose, adaptation, console, observe);
  const Guess guess = start.empty() ? Guess() : guess_from(start, "the start");
  if (adaptation) return solve_adaptively(std::move(problem), pose, *adaptation, guess, console, observe);
  return {problem, solve_problem(problem, guess, console, std::move(discrete))};
}

}  // namespace lsfem::detail
