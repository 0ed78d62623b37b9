#include "cli/problem_options.hpp"

#include "api/posing.hpp"
#include "api/scalar_forms.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"
#include "cli/condition_options.hpp"
#include "cli/heat_loads.hpp"
#include "expression/program.hpp"

namespace lsfem::detail {
namespace {

std::vector<std::string> condition_kinds() {
  return {"dirichlet", "neumann", "convection", "radiation", "power", "robin", "inflow", "contact"};
}

/// Those of -integral_NAME, whose u is the first field.
void add_integrals(const Inputs& inputs, SystemState& system) {
  PosedProblem& problem = system.problem;
  const std::vector<Family>& blocks = system.posed.fields.blocks();
  if (inputs.has("integral"))
    throw input_error("-integral needs a name, as in -integral_energy \"grad_u^2\"");
  for (const std::string& name : inputs.suffixes("integral")) {
    const Expression given =
        inputs.expression("integral_" + name, problem.domain->mesh.space_dimension(), true);
    if (std::ranges::count(problem.integrals, name, &ReportedIntegral::name) > 0)
      throw input_error("-integral_{0}: the program reports '{0}' already; choose another name", name);
    if (holds_unknown(given) && (blocks.empty() || blocks[0] != Family::lagrange))
      throw input_error("-integral_{}: u stands for the first field, which must be in H1", name);
    problem.integrals.push_back(
        {name_in_utf8(name), physical::with_field(given, 0), {}, "-integral_" + name});
  }
}

std::vector<PointSource> listed_sources(const Inputs& inputs, int dimension) {
  const auto text = inputs.text("point_source");
  if (!text) return {};
  std::vector<std::string> items = split_list(*text, ';');
  std::erase(items, "");
  if (items.empty()) throw input_error("-point_source lists no source");
  std::vector<PointSource> sources;
  for (const std::string& item : items) {
    const std::vector<std::string> parts = split_list(without_brackets(item));
    if (count(parts) != dimension + 1)
      throw input_error(
          "-point_source: \"{}\" must be {} coordinate{} and a strength, with commas between them",
          excerpt(item), dimension, dimension == 1 ? "" : "s");
    Point centre = {};
    for (int d = 0; d < dimension; ++d) {
      if (depends_on(inputs.parse("point_source", parts[d], 0, false), symbol::time))
        throw input_error(
            "-point_source: only the strength may hold t; for a source that moves, solve in its frame with "
            "-velocity, or give it its true size in -source");
      centre[d] = inputs.numbers("point_source", parts[d]).at(0);
    }
    sources.push_back({centre, inputs.parse("point_source", parts.back(), 0, false), excerpt(parts.back()),
                       "-point_source"});
  }
  return sources;
}

/// The source follows from -exact wherever no option gives it.
void add_exact(const Inputs& inputs, ProgramOptions& program, SystemState& system) {
  const auto source = std::ranges::find(program.data, Setting::source, &Regional::coefficient);
  const bool has_option = source != program.data.end();
  system.manufactured = {inputs.expression("exact", system.mesh.domain->mesh.space_dimension()),
                         has_option ? source->is_given : 0};
  if (holds_call(system.manufactured->u))
    throw input_error(
        "-exact cannot hold a stored field, which has no derivative; to compare u with a field T, give "
        "-integral_error \"(u-T)^2\"");
  if (has_option && !source->is_given.is(1))
    source->otherwise = "derived from the exact " + system.posed.fields.block_name(0);
}

/// A Dirichlet condition on a group of points.
void add_level(const Inputs& inputs, const std::string& option, const Group& points, ProgramOptions& program,
               SystemState& system) {
  const Mesh& mesh = system.mesh.domain->mesh;
  if (inputs.is_transient())
    throw input_error(
        "-{}: a value cannot be fixed at a point in 2D or 3D, and in time the initial state sets the level "
        "of u; "
        "put the value on a boundary of some size",
        option);
  if (system.level || count(points.labels) > 1)
    throw input_error(
        "-{}: a value cannot be fixed at a point in 2D or 3D, and one point is enough to set the level of u; "
        "give "
        "the others a boundary of some size",
        option);
  const std::string text = inputs.text(option).value_or("");
  const Point& point = mesh.group_points[points.labels[0]];
  const Expression given = system.manufactured && lower_case(text) == "exact"
                               ? system.manufactured->u
                               : inputs.expression(option, mesh.space_dimension());
  const double value = evaluate(given, {point})[0];
  if (!std::isfinite(value)) throw input_error("-{} is not a finite number at its point", option);
  system.level = {"-" + option, point, value};
  program.condition_lines.push_back(
      fmt::format("u = {} at {}, which sets its level", excerpt(text), points.title()));
}

/// `with_u` is about Neumann and Robin data.
Statement statement_of(const Inputs& inputs, const ConditionOption& given, bool with_u,
                       const SystemState& system) {
  const std::string& kind = given.kind;
  const std::string text = inputs.text(given.option).value_or("");
  const auto parse = [&](const std::string& part, bool may_hold_u) {
    return physical::with_field(
        inputs.parse(given.option, part, system.mesh.domain->mesh.space_dimension(), may_hold_u), 0);
  };
  Statement statement = {
      .is_inflow = kind == "inflow", .data = Statement::Data::given, .name = "-" + given.option};
  if (kind == "contact") {
    if (given.name.empty())
      throw input_error("-contact needs the name of an inner surface, as in -contact_joint 5000");
    statement.claim = fmt::format("flux = ({}) times the jump of u", excerpt(text));
    statement.condition = {false, 0, parse(text, true), true};
    return statement;
  }
  const std::vector<std::string> parts = kind == "robin" ? split_list(text) : std::vector{text};
  if (kind == "robin" && parts.size() != 2)
    throw input_error("-{} needs two values \"A,G\", for mu du/dn + A u = G", given.option);
  Condition condition = {.is_dirichlet = kind == "dirichlet"};
  if (kind == "robin") condition.transfer = parse(parts[0], with_u);
  if (lower_case(parts.back()) != "exact") {
    condition.value = parse(parts.back(), with_u && (kind == "neumann" || kind == "robin"));
  } else if (system.manufactured) {
    statement.data = Statement::Data::manufactured;
  } else {
    throw input_error("-{} takes its data from -exact, which is not given", given.option);
  }
  const std::string left = kind == "dirichlet" ? "u"
                           : kind == "inflow"  ? "what enters has u"
                           : kind == "robin"   ? fmt::format("mu du/dn + ({}) u", excerpt(parts[0]))
                                               : "mu du/dn";
  statement.claim = fmt::format("{} = {}", left, excerpt(parts.back()));
  statement.condition = condition;
  return statement;
}

bool is_on_facets(const ConditionOption& given, const Domain& domain) {
  if (is_power_in_region(given, domain)) return false;
  if (given.name.empty()) return true;
  if (point_group(domain, given.name) != nullptr) return given.kind != "dirichlet";
  if (given.kind != "neumann" || !domain.mesh.radial) return true;
  // No flux crosses the axis anyway.
  const int part = in_context("-" + given.option,
                              [&] { return find_group(domain.boundary.parts(), given.name, "boundary"); });
  return domain.boundary.total(part) > 0 || domain.boundary.is_periodic(part);
}

/// The sum of the loads on one boundary.
Statement sum_of(const Inputs& inputs, const std::vector<ConditionOption>& loads, bool with_u,
                 const SystemState& system) {
  if (loads.size() == 1 && (loads[0].kind == "neumann" || !is_heat_load(loads[0].kind)))
    return statement_of(inputs, loads[0], with_u, system);
  Condition sum = {.is_dirichlet = false};
  std::vector<std::string> options;
  std::vector<std::string> claims;
  for (const ConditionOption& given : loads) {
    const std::string text = inputs.text(given.option).value_or("");
    const Domain& domain = *system.mesh.domain;
    const HeatLoad load =
        given.kind != "neumann"
            ? heat_load(inputs, given, with_u, domain)
            : HeatLoad{physical::with_field(
                           inputs.parse(given.option, text, domain.mesh.space_dimension(), with_u), 0),
                       0, "an inflow of " + excerpt(text)};
    sum.value += load.value;
    sum.transfer += load.transfer;
    options.push_back("-" + given.option);
    claims.push_back(load.words);
  }
  return {.claim = join(claims, " and "),
          .condition = sum,
          .data = Statement::Data::given,
          .name = join(options, " and ")};
}

// The first load on a boundary stands for all there, where conditions overlap.
void add_conditions(const Inputs& inputs, bool with_u, SystemState& system) {
  const Domain& domain = *system.mesh.domain;
  std::map<int, std::vector<ConditionOption>> loads;  // by part
  const auto loads_with = [&](const ConditionOption& given) -> std::vector<ConditionOption>& {
    return loads[given.name.empty() ? -1 : in_context("-" + given.option, [&] {
      return part_with_facets(domain, given.name, true);
    })];
  };
  const auto is_wanted = [&](const ConditionOption& given) {
    if (!is_on_facets(given, domain)) return false;
    if (!is_heat_load(given.kind)) return true;
    std::vector<ConditionOption>& all = loads_with(given);
    if (std::ranges::count(all, given.kind, &ConditionOption::kind) > 0)
      return true;  // two names of one part
    all.push_back(given);
    return all.size() == 1;
  };
  for (const ConditionOption& given : read_conditions(inputs, domain, condition_kinds(), is_wanted)) {
    std::vector<ConditionOption> all = is_heat_load(given.kind) ? loads_with(given) : std::vector{given};
    for (ConditionOption& each : all) each.stronger = given.stronger;
    const Statement statement = sum_of(inputs, all, with_u, system);
    if (given.name.empty()) {
      system.for_the_rest = statement;
    } else {
      add_statement(system, statement, given.name);
    }
  }
}

}  // namespace

bool is_scalar_condition(const std::string& option) {
  const std::string kind = option.substr(0, option.find('_'));
  return kind != "power" && std::ranges::count(condition_kinds(), kind) > 0;  // a power is never idle
}

void add_problem_options(const Inputs& inputs, Driver::Kind kind, ProgramOptions& program,
                         SystemState& system) {
  add_integrals(inputs, system);
  if (kind == Driver::Kind::system) return;
  if (!system.convection_diffusion)
    throw input_error(
        "a program of this kind must call convection_diffusion(); else leave Program::kind out");
  const int dimension = system.mesh.domain->mesh.space_dimension();
  PosedProblem& problem = system.problem;
  if (inputs.has("exact")) add_exact(inputs, program, system);
  if (inputs.has("initial") || (!inputs.has("initial_file") && !inputs.suffixes("initial").empty())) {
    // With a fallback other than zero, a region that is left out is refused.
    const Regional initial(inputs, system.mesh.domain->mesh, "initial", "1", Regional::Rank::scalar, false);
    if (initial.has_rest() && !inputs.has("initial"))
      throw input_error("-initial is needed for the cells outside the regions that have it");
    (inputs.is_transient() ? problem.initial[u_jet.number()] : problem.guesses[0]) = initial.values[0];
    problem.initial_name = "-initial";
    program.start_words = initial.words();
  }
  program.power_lines = add_powers_in_regions(inputs, system);
  for (const std::string& name : inputs.suffixes("dirichlet")) {
    if (const Group* points = point_group(*system.mesh.domain, name))
      add_level(inputs, "dirichlet_" + name, *points, program, system);
  }
  system.on_facets(
      [=](SystemState& state) { add_conditions(inputs, kind == Driver::Kind::nonlinear, state); });
  std::ranges::copy(listed_sources(inputs, dimension), std::back_inserter(problem.point_sources));
}

}  // namespace lsfem::detail
