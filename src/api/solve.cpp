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
                                                 const std::shared_ptr<Console>& console) {
  std::set<std::string> warnings = console->warnings();
  for (const Warning& warning : result.warnings) warnings.insert(in_library_words(warning.text));
  return std::make_shared<const SolutionState>(
      SolutionState{system, std::move(result), {warnings.begin(), warnings.end()}, console});
}

/// The problem of an earlier solution, if it is fit to be solved again.
std::shared_ptr<DiscreteProblem> reusable(const SolutionState& earlier, const PosedProblem& problem,
                                          const SolveOptions& options) {
  const Settings& settings = earlier.result.problem->settings();
  if (options.time || options.adapt || earlier.result.run.time)
    throw input_error("SolveOptions::reuse is for steady solves on one mesh");
  if (earlier.system.mesh.domain != problem.domain || settings.basis.degree != options.degree ||
      earlier.system.posed.fields.blocks() != problem.fields.blocks())
    throw input_error(
        "SolveOptions::reuse needs a solution on the same mesh, with the same degree and kinds of fields");
  const bool fits =
      earlier.result.problem->space().families() == problem.strategy->first_blocks() &&
      (settings.solver == problem.settings.solver || options.solver == SolveOptions::Solver::automatic);
  return fits ? earlier.result.problem : nullptr;
}

std::shared_ptr<const SolutionState> solved(SystemState system, const SolveOptions& options) {
  const SolutionState* earlier = options.reuse ? Access::state(*options.reuse).get() : nullptr;

  const MeshState& mesh = system.mesh;
  const bool is_spline = mesh.source->has_splines;
  if (options.degree < 1 || options.degree > highest_basis_degree(is_spline))
    throw input_error("-degree: '{}' is not a whole number from 1 to {}", options.degree,
                      highest_basis_degree(is_spline));
  const Basis basis = {options.degree, is_spline, is_spline ? options.degree - 1 : 0};
  mesh.source->check_size(mesh.refinements, basis, system.posed.fields.blocks());
  PlannedRun planned = {{basis}};
  planned.settings.solver = static_cast<SolverChoice>(options.solver);
  planned.formulation.method = std::min(static_cast<Method>(options.method), Method::galerkin);
  planned.formulation.is_collocated = options.method == SolveOptions::Method::collocation;
  if (options.adapt && planned.formulation.method == Method::galerkin)
    throw input_error("SolveOptions::adapt needs an estimate, which only the methods ls and gls give");
  if (const auto& time = options.time)
    planned.time = checked({time->start, time->end, time->step, time->tolerance, time->outputs});
  const PosedProblem problem = pose_problem(system, planned, Driver::Kind::system, options.verify);
  const std::shared_ptr<DiscreteProblem> discrete =
      earlier != nullptr ? reusable(*earlier, problem, options) : nullptr;
  const std::shared_ptr<Console> kept_console = discrete ? earlier->console : std::make_shared<Console>();
  Console& console = *kept_console = library_console(mesh.session->communicator());
  for (const std::string& doubt : mesh.doubts) console.warning(doubt);
  BlockFunctions start =
      options.start ? shared_fields(system, *Access::state(*options.start)) : BlockFunctions();
  const auto system_of = [&](const PosedProblem& posed) {
    MeshState place = mesh;
    place.domain = posed.domain;
    return posed.domain == mesh.domain ? system : system.moved_to(place);
  };
  const auto at_output = [&](const PosedProblem& posed, const Result& result) {
    if (!options.time || !options.time->at_output) return;
    const auto now = Access::make<Solution>(as_solution(system_of(posed), result, kept_console));
    mesh.session->communicator().agree([&] { options.time->at_output(now); });
  };
  const Guess guess = start.empty() || options.time ? Guess() : guess_from(start, "the start");
  const auto solve = [&]() -> Solved {
    if (!options.adapt)
      return {problem, options.time ? evolve_problem(problem, std::move(start), console,
                                                     [&](Result& result) { at_output(problem, result); })
                                    : solve_problem(problem, guess, console, discrete)};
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
  return as_solution(system_of(solved.problem), std::move(solved.result), kept_console);
}

}  // namespace
}  // namespace detail

Solution System::solve(const SolveOptions& options) const {
  return detail::Access::make<Solution>(
      detail::collectively(*state_->mesh.session, [&] { return detail::solved(*state_, options); }));
}

}  // namespace lsfem
