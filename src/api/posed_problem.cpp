#include "api/posed_problem.hpp"

#include "app/domain_options.hpp"
#include "app/point_sources.hpp"
#include "app/problem_options.hpp"
#include "app/time_options.hpp"
#include "base/text.hpp"
#include "first_order/strategy.hpp"
#include "mesh/nearest_point.hpp"
#include "mesh/periodicity.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

using physical::Jet;

constexpr Jet u_jet = {0, false, 0};
constexpr Jet flux_jet(int direction) { return {1, true, 1 + direction}; }

Expression with_unknown(const Expression& expression) {
  return substitute(expression, u_jet.number(), Expression::variable(symbol::unknown));
}

Expression without_flux(Expression expression) {
  for (int d = 0; d < 3; ++d) expression = substitute(expression, flux_jet(d).number(), 0);
  return expression;
}

/// As an expression of the coordinates, the region, the normal, and `symbol::unknown` with its slopes.
Expression as_data(const SystemState& system, Expression expression) {
  const Mesh& mesh = system.posed.domain->mesh;
  for (int d = 0; d < mesh.space_dimension(); ++d)
    expression =
        substitute(expression, Jet{0, false, 1 + d}.number(),
                   Expression::variable(symbol::Slope{mesh.space_dimension(), mesh.codimension, d}.number()));
  return system.posed.fields.pull_back(with_unknown(expression));
}

/// Those of -integral_NAME, whose u is the first field.
void add_integrals(PosedProblem& problem) {
  const Inputs& inputs = *problem.inputs;
  if (inputs.ours().has("integral"))
    throw input_error("-integral needs a name, as in -integral_energy \"grad_u^2\"");
  for (const std::string& name : inputs.ours().suffixes("integral")) {
    const Expression given =
        inputs.expression("integral_" + name, problem.domain->mesh.space_dimension(), true);
    if (std::ranges::count(problem.integrals, name, &ReportedIntegral::name) > 0)
      throw input_error("-integral_{0}: the program reports '{0}' already; choose another name", name);
    if (holds_unknown(given) &&
        (problem.fields.blocks().empty() || problem.fields.blocks()[0] != Family::lagrange))
      throw input_error("-integral_{}: u stands for the first field, which must be in H1", name);
    problem.integrals.push_back({name_in_utf8(name), physical::with_field(given, 0), {}});
  }
}

/// In time, at the start.
void check_requirements(const SystemState& system, const PosedProblem& problem) {
  if (system.requirements.empty()) return;
  const Domain& domain = *problem.domain;
  const Space vertices(domain.mesh, domain.topology, {Family::lagrange}, {1});
  Sampler sampler(vertices, rules_of(equation_rule(domain.mesh, problem.settings)));
  for (const auto& [test, message] : system.requirements) {
    const Expression value = at_time(problem.fields.pull_back(test), problem.time ? problem.time->start : 0);
    if (const auto point = sampler.find(domain.cells, equal(value, 0)))
      throw input_error(
          "{}{}", message,
          value.constant() ? "" : ", which fails at " + format_point(*point, domain.mesh.space_dimension()));
  }
}

/// The a of a residual a (flux . n) + g(u), if it has that form.
std::optional<Expression> flux_factor(const Expression& residual) {
  const auto factor = [&](int i, int j) {
    return derivative(derivative(residual, flux_jet(i).number()), symbol::reference_normal(j));
  };
  const Expression a = factor(0, 0);
  bool fits = physical::is_affine(with_unknown(residual)) && physical::jets_in(a).empty() &&
              std::ranges::none_of(physical::jets_in(residual), &Jet::is_derivative);
  for (int i = 0; i < 3; ++i) {
    Expression rest = derivative(residual, flux_jet(i).number());
    for (int j = 0; j < 3; ++j) {
      fits &= are_alike(factor(i, j), i == j ? a : 0) && !depends_on(a, symbol::reference_normal(j));
      rest = substitute(rest, symbol::reference_normal(j), 0);
    }
    fits &= rest.is(0);
  }
  return fits ? std::optional(a) : std::nullopt;
}

/// A boundary equation is the one condition whose kind must be found from its form.
Condition as_condition(const SystemState& system, const SystemState::Statement& statement) {
  if (const auto& given = statement.condition)
    return {given->is_dirichlet, as_data(system, given->value), as_data(system, given->transfer),
            given->is_contact};
  const Expression& residual = statement.residuals[0];
  if (depends_on(residual, symbol::shift))
    throw input_error(
        "convection_diffusion() takes no dt() in the boundary equation on {}; write the system with "
        "equation()",
        statement.where);
  const std::optional<Expression> a = flux_factor(residual);
  const Expression rest = without_flux(residual);
  if (!a || statement.residuals.size() > 1 || (a->is(0) && !physical::is_affine(rest))) {
    throw input_error(
        "the boundary equation on {} must be one of the forms u - g and dot(flux, normal()) - g(u), or a "
        "multiple, for convection_diffusion()",
        statement.where);
  }
  const Expression slope = derivative(rest, u_jet.number());
  const Expression offset = substitute(rest, u_jet.number(), 0);
  if (a->is(0)) return {.is_dirichlet = true, .value = as_data(system, -offset / slope)};
  if (!physical::is_affine(rest)) return {.is_dirichlet = false, .value = as_data(system, rest / *a)};
  return {
      .is_dirichlet = false, .value = as_data(system, offset / *a), .transfer = as_data(system, -slope / *a)};
}

void refuse_extras(const SystemState& system) {
  const first_order::System& posed = system.posed;
  if (posed.fields.descriptions().size() > 2 ||
      std::ranges::any_of(posed.equations, [](const auto& equation) { return !equation.sides; }))
    throw input_error(
        "convection_diffusion() must be a system's only equation, for its only field; in a larger system, "
        "write it with equation()");
  if (!posed.pins.empty() || posed.has_laws() || !system.problem.outflow.empty())
    throw input_error(
        "convection_diffusion() sees to the level of u and to its flux, and so takes no fix_at(), "
        "fix_mean(), conservation_law() or report_flux()");
  if (posed.is_plain ||
      std::ranges::any_of(posed.equations, [](const auto& equation) { return !equation.weight.is(1); }))
    throw input_error("convection_diffusion() chooses all weights; for your own, write it with equation()");
  for (const auto& [variable, value] : system.problem.exact) {
    if (variable != u_jet.number() || holds_call(value))
      throw input_error(
          "with convection_diffusion() the exact flux follows from u, so exact() takes u alone, and no "
          "function()");
  }
}

/// Returns the mesh that point sources need instead, if they do.
std::optional<FinerMesh> pose_convection_diffusion(const SystemState& system, const Equation& given,
                                                   const PlannedRun& planned, bool may_depend_on_u,
                                                   PosedProblem& problem) {
  refuse_extras(system);
  Equation equation = given.transformed([&](const Expression& data) { return as_data(system, data); });
  if (problem.time && equation.capacity.is(0)) throw input_error("-capacity must be positive, but is 0");
  if (!problem.time) equation.capacity = 0;
  std::vector<PosedCondition> conditions;
  for (const SystemState::Statement& statement : system.statements) {
    const std::vector<Group>& parts = problem.domain->boundary.parts();
    const auto part =
        std::ranges::find_if(parts, [&](const Group& group) { return group.is_called(statement.where); });
    conditions.push_back({statement.claim,
                          {statement.where, statement.sides,
                           part == parts.end() ? -1 : static_cast<int>(part - parts.begin())},
                          as_condition(system, statement)});
  }
  balance::Problem whole = complete_problem(equation, conditions, may_depend_on_u, problem);
  MeshOrigin origin = {system.mesh.refinements, {}, !system.holds_solution};
  if (!problem.domain->mesh.is_adapted)
    origin.with_refinements = [&](int times) {
      return system.mesh.source->make_mesh(times, planned.settings.basis);
    };
  std::optional<FinerMesh> graded = add_point_sources(planned, origin, problem, whole);
  problem.strategy = balance::make_strategy(whole, problem.domain->mesh.dimension, planned.formulation);
  return graded;
}

std::vector<Item> describe_system(const SystemState& system) {
  std::vector<Item> items = {{"fields", {}}, {"data", {}}, {"boundary", {}}};
  for (const Fields::Description& field : system.posed.fields.descriptions()) {
    items[0].lines.push_back(fmt::format("{}, a {} in {}{}", field.name,
                                         field.is_tensor   ? "tensor"
                                         : field.is_vector ? "vector"
                                                           : "scalar",
                                         field.family == Family::lagrange ? "H1" : "H(div)",
                                         system.posed.floats(field.first_block) ? ", with mean zero" : ""));
  }
  for (const Regional& option : system.problem.options) items[1].lines.push_back(option.line());
  for (const auto& statement : system.statements)
    items[2].lines.push_back(statement.claim + " on " + statement.where);
  if (!system.condition_lines.empty()) items[2].lines = system.condition_lines;
  return items;
}

Item describe_period(const PosedProblem& problem, const TimeSettings& times, bool has_capacity) {
  const Inputs& inputs = *problem.inputs;
  std::string start = !problem.initial.empty() ? "the program's initial state"
                      : !problem.exact.empty() ? "the exact solution"
                                               : "zero (by default)";
  if (inputs.has("initial")) start = excerpt(inputs.values().at("initial"));
  if (const auto stored = stored_start(inputs, problem.domain->mesh.communicator))
    start = stored->path +
            (stored->times.empty() ? "" : fmt::format(", which holds t = {:.7g}", stored->times.back()));
  return {"period",
          {fmt::format("from t = {:.7g} to {:.7g}{}; starts from {}", times.start, times.end,
                       has_capacity ? ", with capacity du/dt on the left" : "", start)}};
}

PosedProblem pose_on_graded(const SystemState& system, FinerMesh finer, PlannedRun planned,
                            const std::vector<SourceBall>& balls, Driver::Kind kind) {
  MeshState place = system.mesh.with(std::move(finer.mesh));
  place.refinements = finer.refinements;
  const auto moved = std::make_shared<const SystemState>(system.moved_to(place));
  planned.balls = balls;
  PosedProblem problem = pose_problem(*moved, planned, kind, false);
  problem.origin = moved;
  problem.description.push_back({"note",
                                 {fmt::format("the mesh of {} cells is refined for the point sources",
                                              system.mesh.domain->mesh.total_cells())}});
  return problem;
}

}  // namespace

PosedProblem pose_problem(const SystemState& system, const PlannedRun& planned, Driver::Kind kind,
                          bool verifies) {
  PosedProblem problem = system.problem;
  const Mesh& mesh = problem.domain->mesh;
  problem.fields = system.posed.fields;
  problem.settings = planned.settings;
  problem.time = planned.time;
  if (system.holds_time && !problem.time)
    throw input_error("the system depends on the time t, and so needs -time_end, or SolveOptions::time");
  problem.probes = probe_points(*problem.inputs, mesh.space_dimension());
  const auto [locations, moved] = in_context("-probe", [&] {
    return locate_near(mesh, problem.probes, has_exact_sides(*system.mesh.source, *problem.inputs));
  });
  problem.locations = locations;
  add_integrals(problem);
  check_requirements(system, problem);
  for (const auto& [variable, value] : problem.exact) {
    problem.data.push_back(
        {"the exact " + problem.fields.block_name(physical::jet_of(variable).value_or(u_jet).block),
         problem.fields.pull_back(value)});
  }
  if (system.convection_diffusion) {
    if (std::optional<FinerMesh> graded = pose_convection_diffusion(
            system, *system.convection_diffusion, planned, kind == Driver::Kind::nonlinear, problem))
      return pose_on_graded(system, std::move(*graded), planned, problem.balls, kind);
  } else if (kind == Driver::Kind::system) {
    if (mesh.codimension > 0)
      throw input_error("the domain is {}, where only convection_diffusion() can be solved", kind_of(mesh));
    if (!problem.point_sources.empty()) throw input_error("point_source() needs convection_diffusion()");
    for (const SystemState::Statement& statement : system.statements) {
      if (statement.condition && statement.condition->is_contact)
        throw input_error("contact() needs convection_diffusion()");
      if (mesh.communicator.any(std::ranges::any_of(
              statement.sides, [&](Side side) { return problem.domain->boundary.is_inner(side); })))
        throw input_error(
            "'{}' has facets inside the domain, where only convection_diffusion() takes a condition",
            statement.where);
    }
    if (planned.formulation.method != Method::automatic && planned.formulation.method != Method::ls)
      throw input_error("-method needs convection_diffusion(); other systems are solved by least squares");
    problem.strategy = first_order::make_strategy(system.posed, verifies, problem.time.has_value());
    problem.description = describe_system(system);
  } else {
    throw input_error(
        "a program of this kind must call convection_diffusion(); else leave Program::kind out");
  }
  problem.description.push_back({"table", problem.inputs->table_lines()});
  if (mesh.periodicity) problem.description.push_back({"periodic", mesh.periodicity->descriptions()});
  if (problem.time)
    problem.description.push_back(
        describe_period(problem, *problem.time, system.convection_diffusion.has_value()));
  if (!problem.time) problem.fields.bind({{symbol::shift, 0}});
  problem.description.push_back({"note", moved});
  check_problem(problem);
  return problem;
}

}  // namespace lsfem::detail
