#include "run/adaptivity.hpp"

#include "base/error.hpp"
#include "run/evolution.hpp"
#include "run/second_run.hpp"

namespace lsfem::detail {

void refuse_unless_adaptable(const PosedProblem& problem, const AdaptiveGoal& goal) {
  const Mesh& mesh = problem.domain->mesh;
  const Setting option = goal.tolerance > 0 ? Setting::adapt_tolerance : Setting::adapt_max_unknowns;
  if (!(goal.tolerance >= 0)) throw input_error("{} must not be negative", Setting::adapt_tolerance);
  if (mesh.periodicity)
    throw input_error("{} does not go with {}; use {}", option, Setting::periodic, Setting::refine);
  if (mesh.patchwork)
    throw input_error("{}: splines and NURBS geometries cannot be refined locally; use {}", option,
                      Setting::refine);
  const GlobalIndex first = count_unknowns(mesh, problem.strategy->blocks(), problem.settings.basis.degree);
  if (first > goal.most_unknowns)
    throw input_error("{}: the first mesh has {} unknowns already; allow more", Setting::adapt_max_unknowns,
                      first);
}

void warn_of_tolerance(const AdaptiveGoal& goal, Result& result) {
  if (goal.tolerance == 0 || result.run.estimate.value_or(0) <= goal.tolerance) return;
  result.warnings.push_back(
      {Warning::Kind::tolerance,
       fmt::format("the estimate is still above {}: more cells would pass {} ({}), or be lost in rounding",
                   Setting::adapt_tolerance, Setting::adapt_max_unknowns, goal.most_unknowns)});
}

namespace {

/// Refines until the goal is reached. Each solve starts from the last.
Solved solve_adaptively(PosedProblem problem, const Poser& pose, const AdaptiveGoal& goal, Guess start,
                        Console& console, const ResultObserver& at_step) {
  Adapter adapter(goal.most_unknowns);
  for (int step = 0;; ++step) {
    std::optional<Mesh> next;
    double error = 1;
    {
      Result result = solve_problem(problem, start, console);
      result.run.adapt_step = step;
      at_step(problem, result);
      const bool is_reached = result.run.estimate.value_or(0) <= goal.tolerance;
      const LogStage stage("Adapt");
      if (!is_reached) next = adapter.next_mesh(result);
      if (!next && !is_reached && is_refined_out(result))
        console.line("note: the estimate sits in cells that are as small as double precision allows");
      if (!next) warn_of_tolerance(goal, result);
      if (!next) return {std::move(problem), std::move(result)};
      error = result.run.relative_estimate.value_or(1);
    }
    start = unload;
    problem = pose(std::move(*next));
    problem.settings.start_error = error;
  }
}

}  // namespace

Solved solve_as_planned(PosedProblem problem, const Poser& pose, const std::optional<AdaptiveGoal>& goal,
                        BlockFunctions start, Console& console, const ResultObserver& observe,
                        std::shared_ptr<DiscreteProblem> discrete) {
  const Evolver evolve = [&](const PosedProblem& posed, const Poser& pose_again,
                             const std::optional<AdaptiveGoal>& meshes, Console& report,
                             const ResultObserver& at_output) -> Solved {
    if (meshes) return evolve_adaptively(posed, pose_again, *meshes, start, report, at_output);
    return {posed, evolve_problem(posed, start, report, [&](Result& result) { at_output(posed, result); })};
  };
  if (problem.time) return evolve_and_verify(evolve, std::move(problem), pose, goal, console, observe);
  const Guess guess = start.empty() ? Guess() : guess_from(start, "the start");
  if (goal) return solve_adaptively(std::move(problem), pose, *goal, guess, console, observe);
  return {problem, solve_problem(problem, guess, console, std::move(discrete))};
}

}  // namespace lsfem::detail
