#include "api/posed_problem.hpp"
#include "app/adaptivity.hpp"
#include "app/evolution.hpp"

namespace lsfem {
namespace detail {
namespace {

/// The fields in H1 whose names the solution has too.
BlockFunctions shared_fields(const SystemState& system, const SolutionState& start) {
  const Mesh& ours = system.posed.domain->mesh;
  const Mesh& theirs = start.result.domain().mesh;
  int relation = MPI_UNEQUAL;
  MPI_Comm_compare(ours.communicator.handle(), theirs.communicator.handle(), &relation);
  if (kind_of(theirs) != kind_of(ours) || (relation != MPI_IDENT && relation != MPI_CONGRUENT))
    throw input_error("the solution to start from has another dimension, or lives on other ranks");
  const std::vector<Family>& blocks = system.posed.fields.blocks();
  BlockFunctions functions;
  for (auto& [source, function] : continuous_blocks(start.result.space(), start.result.values)) {
    for (int block = 0; block < count(blocks); ++block) {
      if (blocks[block] == Family::lagrange &&
          system.posed.fields.block_name(block) == start.system.posed.fields.block_name(source))
        functions.emplace(block, function);
    }
  }
  if (functions.empty())
    throw input_error("the solution to start from has no field in H1 with a name of this system");
  return functions;
}

std::shared_ptr<const SolutionState> as_solution(const SystemState& system, Result result,
                                                 const Console& console) {
  std::set<std::string> warnings = console.warnings();
  for (const Warning& warning : result.warnings) warnings.insert(warning.text);
  return std::make_shared<const SolutionState>(
      SolutionState{system, std::move(result), {warnings.begin(), warnings.end()}});
}

std::shared_ptr<const SolutionState> solved(const SystemState& system, const SolveOptions& options) {
  const MeshState& mesh = system.mesh;
  const bool is_spline = mesh.source->has_splines;
  if (options.degree < 1 || options.degree > highest_basis_degree(is_spline))
    throw input_error("-degree: '{}' is not a whole number from 1 to {}", options.degree,
                      highest_basis_degree(is_spline));
  const Basis basis = {options.degree, is_spline, is_spline ? options.degree - 1 : 0};
  mesh.source->check_size(mesh.refinements, basis, system.posed.fields.blocks());
  PlannedRun planned = {{basis}};
  if (const auto& time = options.time)
    planned.time = checked({time->start, time->end, time->step, time->tolerance, time->outputs});
  const PosedProblem problem = pose_problem(system, planned, Driver::Kind::system, options.verify);
  Console console = Console::for_warnings(mesh.session->communicator());
  BlockFunctions start =
      options.start ? shared_fields(system, *Access::state(*options.start)) : BlockFunctions();
  const auto system_of = [&](const PosedProblem& posed) {
    MeshState place = mesh;
    place.domain = posed.domain;
    return posed.domain == mesh.domain ? system : system.moved_to(place);
  };
  const auto at_output = [&](const PosedProblem& posed, const Result& result) {
    if (options.time && options.time->at_output)
      options.time->at_output(Access::make<Solution>(as_solution(system_of(posed), result, console)));
  };
  const Guess guess = start.empty() || options.time ? Guess() : guess_from(start, "the start");
  const auto solve = [&]() -> Solved {
    if (!options.adapt)
      return {problem, options.time ? evolve_problem(problem, std::move(start), console,
                                                     [&](Result& result) { at_output(problem, result); })
                                    : solve_problem(problem, guess, console)};
    const AdaptiveGoal goal = {options.adapt->max_unknowns, options.adapt->tolerance};
    if (!(goal.tolerance >= 0)) throw input_error("the tolerance of adapt must not be negative");
    refuse_unless_adaptable(problem, goal);
    const Poser pose = [&](Mesh cells) {
      return pose_problem(system.moved_to(mesh.with(std::move(cells))), planned, Driver::Kind::system,
                          options.verify);
    };
    if (options.time) return evolve_adaptively(problem, pose, goal, std::move(start), console, at_output);
    Solved solved = solve_adaptively(problem, pose, goal, guess, console, at_output);
    warn_of_tolerance(goal, solved.result);
    return solved;
  };
  Solved solved = solve();
  for (const Warning& warning : solved.result.warnings) console.warning(warning.text);
  return as_solution(system_of(solved.problem), std::move(solved.result), console);
}

}  // namespace
}  // namespace detail

Solution System::solve(const SolveOptions& options) const {
  return detail::Access::make<Solution>(
      detail::collectively(*state_->mesh.session, [&] { return detail::solved(*state_, options); }));
}

}  // namespace lsfem
