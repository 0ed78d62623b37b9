#include "api/posed_problem.hpp"
#include "app/adaptivity.hpp"
#include "app/evolution.hpp"
#include "mesh/contacts.hpp"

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

std::shared_ptr<const SolutionState> as_solution(SystemState system, Result result,
                                                 const std::shared_ptr<Console>& console) {
  std::set<std::string> warnings = console->warnings();
  for (const Warning& warning : result.warnings) warnings.insert(in_library_words(warning.text));
  system.actions_on_facets.clear();  // their data may hold earlier solutions, which would all stay alive
  return std::make_shared<const SolutionState>(
      SolutionState{std::move(system), std::move(result), {warnings.begin(), warnings.end()}, console});
}

/// Whether two bases on one mesh give the same dofs. Collective.
bool give_same_dofs(const Basis& a, const Basis& b, const Communicator& communicator) {
  const auto all_of = [](const Basis& basis) {
    const auto& [degree, is_spline, continuity, has_nodal_flux, cuts, contacts] = basis;
    return std::tuple(degree, is_spline, continuity, has_nodal_flux, cuts,
                      contacts ? std::optional(contacts->sides()) : std::nullopt);
  };
  return !communicator.any(all_of(a) != all_of(b));
}

/// The problem of an earlier solution, if it was made from the same things as a new one would be; else null.
/// All else is given to it anew in each solve. Collective.
std::shared_ptr<DiscreteProblem> reusable(const SolutionState& earlier, const PosedProblem& problem) {
  const std::shared_ptr<DiscreteProblem>& kept = earlier.result.problem;
  if (earlier.system.mesh.domain != problem.domain || earlier.result.run.time ||
      !earlier.system.mesh.inputs->petsc_values().empty())  // a driver's, which its solver would still follow
    return nullptr;
  const auto& [basis, quadrature, lifting, solver, start_error] = kept->settings();
  const Settings& wanted = problem.settings;
  const bool fits = give_same_dofs(basis, wanted.basis, problem.domain->mesh.communicator) &&
                    kept->space().families() == problem.strategy->first_blocks() &&
                    quadrature == wanted.quadrature && lifting == wanted.lifting &&
                    start_error == wanted.start_error &&
                    (solver == wanted.solver ||
                     (solver == SolverChoice::direct && wanted.solver == SolverChoice::automatic));
  return fits ? kept : nullptr;
}

std::shared_ptr<const SolutionState> solved(SystemState system, const SolveOptions& options) {
  const SolutionState* earlier = options.reuse ? Access::state(*options.reuse).get() : nullptr;
  if (earlier != nullptr && (options.time || options.adapt))
    throw input_error("SolveOptions::reuse is for steady solves on one mesh");
  if (options.adapt && system.holds_solution)
    throw input_error(
        "SolveOptions::adapt changes the cells, so the system must not hold a field of a solution");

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
  if (planned.time && options.start) planned.time->bounds = Access::state(*options.start)->result.bounds;
  if (options.adapt) planned.goal = {options.adapt->max_unknowns, options.adapt->tolerance};
  const PosedProblem problem = pose_problem(system, planned, Driver::Kind::system, options.verify);
  planned.balls = problem.balls;
  const std::shared_ptr<DiscreteProblem> discrete =
      earlier != nullptr ? reusable(*earlier, problem) : nullptr;
  const std::shared_ptr<Console> kept_console = discrete ? earlier->console : std::make_shared<Console>();
  Console& console = *kept_console = library_console(mesh.session->communicator());
  for (const std::string& doubt : mesh.doubts) console.warning(doubt);
  BlockFunctions start =
      options.start ? shared_fields(system, *Access::state(*options.start)) : BlockFunctions();
  const auto system_of = [&](const PosedProblem& posed) {
    MeshState place =
        problem.origin ? std::static_pointer_cast<const SystemState>(problem.origin)->mesh : mesh;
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
    if (!planned.goal)
      return {problem, options.time ? evolve_problem(problem, std::move(start), console,
                                                     [&](Result& result) { at_output(problem, result); })
                                    : solve_problem(problem, guess, console, discrete)};
    const AdaptiveGoal goal = *planned.goal;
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
