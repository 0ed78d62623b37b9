#include "api/linear_system.hpp"
#include "api/posed_problem.hpp"
#include "balance/modes.hpp"
#include "mesh/contacts.hpp"
#include "run/adaptivity.hpp"
#include "run/sensitivity.hpp"
#include "study/eigenpairs.hpp"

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

/// Whether two bases on one mesh give the same dofs. Collective.
bool give_same_dofs(const Basis& a, const Basis& b, const Communicator& communicator) {
  const auto all_of = [](const Basis& basis) {
    const auto& [degree, is_spline, continuity, has_nodal_flux, cuts, contacts, lowered, most_raise] = basis;
    return std::tuple(degree, is_spline, continuity, has_nodal_flux, cuts, lowered,
                      contacts ? std::optional(contacts->sides()) : std::nullopt);
  };
  return !communicator.any(all_of(a) != all_of(b));
}

/// The problem of an earlier solution, if it was made from the same things as a new one would be; else null.
/// All else is given to it anew in each solve. Collective.
std::shared_ptr<DiscreteProblem> reusable(const SolutionState& earlier, const PosedProblem& problem) {
  const std::shared_ptr<DiscreteProblem>& kept = earlier.result.problem;
  if (earlier.system.mesh.domain != problem.domain || earlier.result.run.time ||
      (earlier.system.input &&
       !earlier.system.input->provenance()
            .petsc_options.empty()))  // a driver's, which its solver would still follow
    return nullptr;
  const auto& [basis, quadrature, lifting, solver, start_error, may_be_reused] = kept->settings();
  const Settings& wanted = problem.settings;
  const bool fits = give_same_dofs(basis, wanted.basis, problem.domain->mesh.communicator) &&
                    kept->space().families() == problem.strategy->first_blocks() &&
                    quadrature == wanted.quadrature && lifting == wanted.lifting &&
                    start_error == wanted.start_error &&
                    (solver == wanted.solver ||
                     (solver == SolverChoice::direct && wanted.solver == SolverChoice::automatic));
  return fits ? kept : nullptr;
}

PlannedRun plan_for(const SystemState& system, const SolveOptions& options) {
  if (options.reuse && (options.time || options.adapt))
    throw input_error("reuse is for steady solves on one mesh");
  const bool is_spline = system.mesh.source->has_splines;
  if (options.degree < 1 || options.degree > highest_basis_degree(is_spline))
    throw input_error("{}: '{}' is not a whole number from 1 to {}", Setting::degree, options.degree,
                      highest_basis_degree(is_spline));
  PlannedRun planned = {.settings = {{options.degree, is_spline, is_spline ? options.degree - 1 : 0}},
                        .verifies = options.verify};
  system.mesh.source->check_size(system.mesh.refinements, planned.settings.basis,
                                 system.posed.fields.blocks());
  planned.settings.solver = static_cast<SolverChoice>(options.solver);
  planned.set_method(static_cast<int>(options.method));
  if (options.adapt && planned.formulation.method == Method::galerkin)
    throw input_error("adapt needs an estimate, which the methods galerkin and collocation do not give");
  if (const auto& time = options.time)
    planned.time = checked({time->start, time->end, time->step, time->tolerance, time->outputs});
  if (planned.time && options.start) planned.time->bounds = Access::state(*options.start)->result.bounds;
  if (const auto& adapt = options.adapt)
    planned.adaptation = {adapt->max_unknowns, adapt->tolerance, adapt->goal_tolerance, adapt->hp};
  planned.goals = options.goals;
  planned.probes = options.probes;
  if (!options.sensitivities.empty() && options.goals.empty())
    throw input_error("{} needs {}", Setting::sensitivity, Setting::goal);
  return planned;
}

/// The user's systems are moved to the mesh that `problem` was solved on.
std::vector<Sensitivity> sensitivities_of(const SystemState& system, const SolveOptions& options,
                                          const PlannedRun& planned, const PosedProblem& problem) {
  std::vector<Sensitivity> all;
  for (const SolveOptions::Sensitivity& constant : options.sensitivities) {
    const auto pose = [&](double value) {
      std::shared_ptr<SystemState> other;
      system.mesh.session->communicator().agree([&] {
        if (constant.system_at) other = Access::state(constant.system_at(value));
        if (!other || other->mesh.domain != system.mesh.domain ||
            other->posed.fields.blocks() != system.posed.fields.blocks() ||
            other->balances.laws.size() != system.balances.laws.size() ||
            other->posed.equations.size() != system.posed.equations.size() ||
            other->convection_diffusion.has_value() != system.convection_diffusion.has_value())
          throw input_error("its function must give the same system on the same Mesh, but for the value");
      });
      MeshState place = system.mesh;
      place.domain = problem.domain;
      return pose_problem(place.domain == system.mesh.domain ? *other : other->moved_to(place), planned);
    };
    all.push_back({constant.name, constant.value, pose});
  }
  return all;
}

Poser poser_of(const SystemState& system, const PlannedRun& planned) {
  return
      [&](Mesh cells) { return pose_problem(system.moved_to(system.mesh.with(std::move(cells))), planned); };
}

Solution solved(const SystemState& system, const SolveOptions& options) {
  PlannedRun planned = plan_for(system, options);
  const PosedProblem problem = pose_problem(system, planned);
  if (planned.adaptation) refuse_unless_adaptable(problem, *planned.adaptation);
  const SolutionState* earlier = options.reuse ? Access::state(*options.reuse).get() : nullptr;
  const std::shared_ptr<DiscreteProblem> discrete =
      earlier != nullptr ? reusable(*earlier, problem) : nullptr;
  const std::shared_ptr<Console> console = discrete ? earlier->console : std::make_shared<Console>();
  const Communicator& communicator = system.mesh.session->communicator();
  *console = Console::for_warnings(communicator);
  for (const std::string& text : system.mesh.warnings) console->warning(text);
  const auto published = [&](const PosedProblem& posed, Result result) {
    return Access::make<Solution>(
        std::make_shared<const SolutionState>(solution_of(system, posed, std::move(result), console)));
  };
  const auto at_output = [&](const PosedProblem& posed, const Result& result) {
    if (!options.time || !options.time->at_output) return;
    const Solution now = published(posed, result);
    communicator.agree([&] { options.time->at_output(now); });
  };
  planned.balls = problem.balls;
  Solved last = solve_as_planned(
      problem, poser_of(system, planned), planned.adaptation,
      options.start ? shared_fields(system, *Access::state(*options.start)) : BlockFunctions(), *console,
      at_output, discrete);
  add_derivatives(last.problem, sensitivities_of(system, options, planned, last.problem), last.result);
  for (const Warning& warning : last.result.warnings) console->warning(warning.text);
  return published(last.problem, std::move(last.result));
}

std::vector<lsfem::Eigenpair> eigenpairs_of(const SystemState& system, int wanted,
                                            const SolveOptions& options) {
  if (wanted < 1 || wanted > most_modes)
    throw input_error("the number of modes must be a whole number from 1 to {}", most_modes);
  if (options.start || options.reuse) throw input_error("{} takes no start and no reuse", Setting::modes);
  PlannedRun planned = plan_for(system, options);
  planned.modes = wanted;
  const PosedProblem first = pose_problem(system, planned);
  if (planned.adaptation) refuse_unless_adaptable(first, *planned.adaptation);
  const auto console = std::make_shared<Console>(Console::for_warnings(system.mesh.session->communicator()));
  for (const std::string& text : system.mesh.warnings) console->warning(text);
  const Solved last = solve_as_planned(first, poser_of(system, planned), planned.adaptation, {}, *console,
                                       [](const PosedProblem& /*posed*/, Result& /*step*/) {});
  for (const Warning& warning : last.result.warnings) console->warning(warning.text);
  const PosedProblem& problem = last.problem;
  std::vector<lsfem::Eigenpair> pairs;
  for (const auto& [value, error] : last.result.run.eigenvalues) {
    Result result(last.result.problem, problem.fields);
    balance::take_mode(*problem.strategy, count(pairs), last.result, result);
    measure_result(problem, problem.strategy->data(), result);
    pairs.push_back({value, error,
                     Access::make<Solution>(std::make_shared<const SolutionState>(
                         solution_of(system, problem, std::move(result), console)))});
  }
  return pairs;
}

LinearSystem assembled(const SystemState& system, const SolveOptions& options) {
  if (options.time) throw input_error("assemble() is for steady problems, and so takes no time");
  if (!options.adapt) {
    const PosedProblem problem = pose_problem(system, plan_for(system, options));
    if (!problem.strategy->must_solve_to_pose()) return linear_system_of(system, problem);
  }
  return solved(system, options).assemble();
}

}  // namespace
}  // namespace detail

Solution System::solve(const SolveOptions& options) const {
  // A copy, for a callback may change the system.
  return detail::collectively(*state_->mesh.session,
                              [&] { return detail::solved(detail::SystemState(*state_), options); });
}

std::vector<Eigenpair> System::eigenpairs(int count, const SolveOptions& options) const {
  return detail::collectively(*state_->mesh.session, [&] {
    return detail::eigenpairs_of(detail::SystemState(*state_), count, options);
  });
}

LinearSystem System::assemble(const SolveOptions& options) const {
  return detail::collectively(*state_->mesh.session,
                              [&] { return detail::assembled(detail::SystemState(*state_), options); });
}

}  // namespace lsfem
