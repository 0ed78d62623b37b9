#include "app/adaptivity.hpp"

#include "base/error.hpp"

namespace lsfem::detail {

void refuse_unless_adaptable(const PosedProblem& problem, const AdaptiveGoal& goal) {
  const Mesh& mesh = problem.domain->mesh;
  const Inputs& inputs = *problem.inputs;
  const std::string option = inputs.has("adapt_tolerance")      ? "-adapt_tolerance"
                             : inputs.has("adapt_max_unknowns") ? "-adapt_max_unknowns"
                                                                : "adaptivity";
  if (mesh.periodicity) throw input_error("{} does not go with -periodic; use -refine", option);
  if (mesh.patchwork)
    throw input_error("{}: splines and NURBS geometries cannot be refined locally; use -refine", option);
  const GlobalIndex first = count_unknowns(mesh, problem.strategy->blocks(), problem.settings.basis.degree);
  if (first > goal.most_unknowns)
    throw input_error("-adapt_max_unknowns: the first mesh has {} unknowns already; allow more", first);
}

void warn_of_tolerance(const AdaptiveGoal& goal, Result& result) {
  if (goal.tolerance == 0 || result.run.estimate.value_or(0) <= goal.tolerance) return;
  result.warnings.push_back(
      {Warning::Kind::tolerance, fmt::format("the estimate is still above -adapt_tolerance: more cells would "
                                             "pass -adapt_max_unknowns ({}), or be lost in rounding",
                                             goal.most_unknowns)});
}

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
      if (!next) return {std::move(problem), std::move(result)};
      error = result.run.relative_estimate.value_or(1);
    }
    start = unload;
    problem = pose(std::move(*next));
    problem.settings.start_error = error;
  }
}

}  // namespace lsfem::detail
