#include "api/posed_problem.hpp"

#include "api/law_problem.hpp"
#include "api/scalar_problem.hpp"
#include "balance/modes.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"
#include "first_order/strategy.hpp"
#include "laws/strategy.hpp"
#include "mesh/nearest_point.hpp"
#include "run/data_reach.hpp"
#include "run/point_sources.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

/// In time, at the start.
void check_requirements(const SystemState& system, const PosedProblem& problem) {
  if (system.requirements.empty()) return;
  const Domain& domain = *problem.domain;
  const Space vertices(domain.mesh, domain.topology, {Family::lagrange}, vertex_basis());
  Sampler sampler(vertices, rules_of(equation_rule(domain.mesh, problem.settings)));
  for (const auto& [test, message] : system.requirements) {
    const Expression value = at_time(problem.fields.pull_back(test), problem.time ? problem.time->start : 0);
    if (const auto point = sampler.find(domain.cells, equal(value, 0)))
      throw input_error(
          "{}{}", message,
          value.constant() ? "" : ", which fails at " + format_point(*point, domain.mesh.space_dimension()));
  }
}

void refuse_scalar_features(const SystemState& system, const Formulation& formulation) {
  const Domain& domain = *system.mesh.domain;
  if (domain.mesh.codimension > 0)
    throw input_error("the domain is {}, where only convection_diffusion() can be solved",
                      kind_of(domain.mesh));
  if (!system.problem.point_sources.empty()) throw input_error("point_source() needs convection_diffusion()");
  for (const Statement& statement : system.statements) {
    if (statement.condition && statement.condition->is_contact)
      throw input_error("contact() needs convection_diffusion()");
    if (domain.mesh.communicator.any(!statement.members.empty() &&
                                     statement.members.back() >= count(domain.boundary.sides())))
      throw input_error(
          "'{}' has facets inside the domain, where only convection_diffusion() takes a condition",
          statement.where);
  }
  if (formulation.method != Method::automatic &&
      (formulation.method != Method::ls || !system.balances.laws.empty()))
    throw input_error(
        "{} needs a system whose only equation is convection_diffusion(); other systems have one method",
        Setting::method);
}

void refuse_vector_features(const SystemState& system) {
  const laws::System& balances = system.balances;
  if (!balances.laws.empty() && !system.convection_diffusion) return;
  if (!balances.supports.empty()) part_with_facets(*system.mesh.domain, balances.supports[0].name, true);
  const auto is_load = [](const Statement& statement) { return statement.kind == Statement::Kind::load; };
  if (!balances.pressures.empty() || !balances.recovered.empty() || balances.frequencies > 0 ||
      std::ranges::any_of(system.statements, is_load))
    throw input_error(
        "incompressible(), add_load(), recovered() and report_frequencies() need the balance() of a vector");
}

void prepare_for_modes(const SystemState& system, const PlannedRun& planned, PosedProblem& problem) {
  if (!system.convection_diffusion)
    throw input_error(
        "{} needs a system whose only equation is convection_diffusion(); the balance() of a vector has "
        "report_frequencies()",
        Setting::modes);
  for (const auto& [is_given, other] : {std::pair(planned.time.has_value(), Setting::time_end),
                                        {!planned.goals.empty(), Setting::goal},
                                        {!planned.start_file.empty(), Setting::initial_file},
                                        {system.manufactured || !problem.exact.empty(), Setting::exact}}) {
    if (is_given) throw input_error("{} does not go with {}; drop one of them", Setting::modes, other);
  }
  problem.modes = planned.modes;
  problem.point_sources.clear();
  problem.notes.emplace_back("sources and boundary values count as zero for the modes, and u is mode_1");
  if (problem.domain->mesh.radial)
    problem.notes.emplace_back("only the modes that do not vary around the axis are found");
}

PosedProblem pose_on_graded(const SystemState& system, FinerMesh finer, PlannedRun planned,
                            const std::vector<SourceBall>& balls) {
  MeshState place = system.mesh.with(std::move(finer.mesh));
  place.refinements = finer.refinements;
  planned.balls = balls;
  PosedProblem problem = pose_problem(system.moved_to(place), planned);
  problem.notes.push_back(fmt::format("the mesh of {} cells is refined for the point sources",
                                      system.mesh.domain->mesh.total_cells()));
  return problem;
}

}  // namespace

PosedProblem pose_problem(const SystemState& system, const PlannedRun& planned) {
  PosedProblem problem = system.problem;
  const Mesh& mesh = problem.domain->mesh;
  const MeshSource& source = *system.mesh.source;
  problem.fields = system.posed.fields;
  problem.settings = planned.settings;
  problem.time = planned.time;
  problem.start_file = planned.start_file;
  problem.probes = planned.probes;
  problem.refinements = system.mesh.refinements;
  if (system.holds_time && !problem.time)
    throw input_error("the system depends on the time t, and so needs a solve in time, with {}",
                      Setting::time_end);
  auto [locations, notes] = in_context(
      spelled(Setting::probe), [&] { return locate_near(mesh, problem.probes, source.has_exact_sides()); });
  problem.locations = std::move(locations);
  problem.notes = std::move(notes);
  if (planned.modes > 0) prepare_for_modes(system, planned, problem);
  for (const auto& requirement : system.requirements) {
    const double start = problem.time ? problem.time->start : 0;
    refuse_outside_meshes(*problem.domain, {at_time(problem.fields.pull_back(requirement.first), start)},
                          rules_of(equation_rule(mesh, problem.settings)));
  }
  check_requirements(system, problem);
  refuse_vector_features(system);
  for (const auto& [variable, value] : problem.exact) {
    problem.data.push_back(
        {"the exact " + problem.fields.block_name(physical::jet_of(variable).value_or(physical::Jet()).block),
         problem.fields.pull_back(value)});
  }
  if (system.convection_diffusion) {
    balance::Problem whole = scalar_problem(system, *system.convection_diffusion, problem);
    MeshOrigin origin = {problem.refinements, {}};
    if (!mesh.is_adapted)
      origin.with_refinements = [&](int times) { return source.make_mesh(times, planned.settings.basis); };
    if (std::optional<FinerMesh> graded = add_point_sources(planned, origin, problem, whole))
      return pose_on_graded(system, std::move(*graded), planned, problem.balls);
    if (!problem.mean) problem.mean = physical::Jet{0, false, 0}.variable();
    problem.is_scalar = true;
    problem.strategy = planned.modes > 0 ? balance::make_mode_strategy(whole, mesh.dimension,
                                                                       planned.formulation, planned.modes)
                                         : balance::make_strategy(whole, mesh.dimension, planned.formulation);
  } else {
    refuse_scalar_features(system, planned.formulation);
    problem.strategy =
        system.balances.laws.empty()
            ? first_order::make_strategy(system.posed, planned.verifies, problem.time.has_value())
            : laws::make_strategy(law_problem(system), problem.settings.basis, planned.verifies,
                                  problem.time.has_value());
    for (const Statement& statement : system.statements)
      problem.conditions.push_back({statement.name, statement.claim + " on " + statement.where});
  }
  if (!problem.time) problem.fields.bind({{symbol::shift, 0}});
  if (!system.cell_data.empty()) refuse_unreached_data(problem);
  check_problem(problem);
  for (const std::string& key : planned.goals) problem.goals.push_back(goal_for(key, problem));
  source.check_size(system.mesh.refinements, planned.settings.basis, problem.strategy->blocks());
  return problem;
}

SolutionState solution_of(const SystemState& system, const PosedProblem& problem, Result result,
                          const std::shared_ptr<Console>& console) {
  MeshState place = system.mesh;
  place.domain = problem.domain;
  place.refinements = problem.refinements;
  SystemState solved = place.domain == system.mesh.domain ? system : system.moved_to(place);
  solved.actions_on_facets.clear();  // their data may hold earlier solutions, which would all stay alive
  std::set<std::string> warnings = console->warnings();
  for (const Warning& warning : result.warnings) warnings.insert(warning.text);
  std::optional<PosedProblem> steady = result.run.time ? std::nullopt : std::optional(problem);
  return {
      std::move(solved), std::move(steady), std::move(result), {warnings.begin(), warnings.end()}, console};
}

}  // namespace lsfem::detail
