#include "app/problem_options.hpp"

#include <algorithm>

#include "balance/policy.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "expression/program.hpp"
#include "mesh/contacts.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

using balance::BoundaryCondition;

class ProblemOptions {
 public:
  ProblemOptions(const Equation& equation, bool may_depend_on_u, PosedProblem& posed)
      : inputs_(*posed.inputs), posed_(posed), may_depend_on_u_(may_depend_on_u), problem_{equation} {}

  balance::Problem complete(const std::vector<PosedCondition>& conditions);

 private:
  void list_data();
  void derive_source(const Expression& exact);
  void read_conditions(const std::vector<PosedCondition>& conditions);
  void add_given_condition(const std::string& option, const BoundaryPlace& place);
  /// The speed with which the flow enters, which is zero where it leaves.
  [[nodiscard]] Expression entering_speed(const std::string& option, const BoundaryPlace& place) const;
  void read_level();
  void add_folds();
  /// Of a function of the coordinates.
  [[nodiscard]] VectorExpression slope_of(const Expression& function) const {
    const VectorExpression slope = gradient(function, dimension_);
    return mesh_.codimension > 0 ? map_.tangential(slope) : slope;
  }
  void add_contact(const std::string& name, const Condition& condition, const BoundaryPlace& place);
  void add_condition(const std::string& name, const Condition& condition, const BoundaryPlace& place);
  /// The same kind of condition, with the data that -exact has.
  [[nodiscard]] Condition for_exact(Condition condition) const;
  [[nodiscard]] Expression at_exact(const Expression& data) const;

  const Inputs& inputs_;
  PosedProblem& posed_;
  const Mesh& mesh_ = posed_.domain->mesh;
  int dimension_ = mesh_.space_dimension();
  CellMap map_ = map_of(mesh_);
  std::string name_ = posed_.fields.block_name(0);
  bool may_depend_on_u_;
  balance::Problem problem_;
  std::optional<Expression> exact_;  // of -exact
  std::vector<std::string> data_lines_;
  std::vector<std::string> condition_lines_;
};

balance::Problem ProblemOptions::complete(const std::vector<PosedCondition>& conditions) {
  const int u = physical::Jet{0, false, 0}.number();
  if (mesh_.codimension > 0 && problem_.equation.diffusion.is_tensor())
    throw input_error("the diffusion cannot be a tensor on {}; give one value", kind_of(mesh_));
  if (inputs_.has("exact")) {
    posed_.exact[u] = exact_.emplace(inputs_.expression("exact", dimension_));
    posed_.data.push_back({"-exact", posed_.exact[u]});
    data_lines_.push_back(fmt::format("exact {} = {}", name_, excerpt(inputs_.values().at("exact"))));
    derive_source(posed_.exact[u]);
  }
  for (int d = 0; d < dimension_ && posed_.exact.contains(u); ++d) {
    const Expression& exact = posed_.exact[u];
    const VectorExpression slope = physical::gradient_along(exact);
    posed_.exact[physical::Jet{1, true, 1 + d}.number()] =
        -with_unknown_as((problem_.equation.diffusion * slope)[d], exact,
                         [&](symbol::Slope which) { return slope[which.direction]; });
  }
  if (inputs_.has("initial"))
    (posed_.time ? posed_.initial[u] : posed_.guesses[0]) = inputs_.expression("initial", dimension_);
  list_data();
  read_conditions(conditions);
  if (mesh_.codimension > 0 && !mesh_.patchwork) add_folds();
  posed_.description = {{"data", data_lines_}, {"boundary", condition_lines_}};
  return problem_;
}

Expression ProblemOptions::at_exact(const Expression& data) const {
  return with_unknown_as(data, exact_.value_or(0));
}

void ProblemOptions::derive_source(const Expression& exact) {
  if (inputs_.has("source")) return;
  auto& [diffusion, velocity, reaction, source, capacity, storage, inertia] = problem_.equation;
  if (holds_call(diffusion.size()))
    throw input_error("-exact: no source can be derived, for the program's diffusion has no derivative");
  const VectorExpression slope = slope_of(exact);
  const VectorExpression flow =
      diffusion.transformed([&](const Expression& entry) { return at_exact(entry); }) * slope;
  Expression derived =
      at_exact(dot(velocity, slope) + reaction * exact + capacity * derivative(exact, symbol::time)) -
      (mesh_.codimension > 0 ? map_.surface_divergence(flow) : divergence(flow, mesh_.radial));
  if (holds_unknown(source)) derived += source - at_exact(source);  // so that it is tested too
  const std::string wording = "derived from the exact " + name_;
  const auto option = std::ranges::find(posed_.options, "source", &Regional::name);
  if (option == posed_.options.end()) {
    source = derived;
    data_lines_.push_back("source = " + wording);
  } else {
    source = select(option->is_given, source, derived);
    option->otherwise = wording;
  }
}

void ProblemOptions::list_data() {
  const auto& [diffusion, velocity, reaction, source, capacity, storage, inertia] = problem_.equation;
  const auto add = [&](const std::string& name, const Expression& value, int component = 0) {
    const bool is_positive = name == "diffusion" || name == "capacity";
    const auto option = std::ranges::find(posed_.options, name, &Regional::name);
    if (option == posed_.options.end() || component >= count(option->values) ||
        !are_alike(option->values[component], value)) {
      const bool is_derived = name == "source" && exact_ && !inputs_.has(name);
      return posed_.data.push_back(
          {"the " + name + (is_derived ? " derived from -exact" : ""), value, {}, is_positive});
    }
    // The parts come first, so that a fault is blamed on the narrowest option that has it.
    for (const auto& part : component == 0 ? option->parts : std::vector<Regional::Part>())
      posed_.data.push_back({part.option, part.value, {}, is_positive});
    posed_.data.push_back({"-" + name, value, {}, is_positive});
  };
  if (const auto option = std::ranges::find(posed_.options, "diffusion", &Regional::name);
      diffusion.is_tensor()) {
    const bool is_option = option != posed_.options.end();
    for (const auto& part : is_option ? option->parts : std::vector<Regional::Part>())
      posed_.data.push_back({part.option, part.value, {}, true, true});
    posed_.data.push_back({is_option ? "-diffusion" : "the diffusion", diffusion.size(), {}, true, true});
  } else {
    add("diffusion", diffusion.size());
  }
  for (int d = 0; d < dimension_; ++d) add("velocity", velocity[d], d);
  add("reaction", reaction);
  add("source", source);
  if (posed_.time) add("capacity", capacity);
  for (const Regional& option : posed_.options) data_lines_.push_back(option.line());
}

Condition ProblemOptions::for_exact(Condition condition) const {
  const Expression exact = exact_.value_or(0);
  if (condition.is_contact) return condition;
  if (condition.is_dirichlet) return {.value = exact};
  if (!holds_unknown(condition.value)) condition.value = 0;
  condition.value +=
      at_exact(problem_.equation.diffusion.form(map_.normal, slope_of(exact)) + condition.outflow());
  return condition;
}

void ProblemOptions::add_contact(const std::string& name, const Condition& condition,
                                 const BoundaryPlace& place) {
  const Domain& domain = *posed_.domain;
  if (domain.mesh.communicator.any(
          !std::ranges::all_of(place.sides, [&](Side side) { return domain.boundary.is_inner(side); })))
    throw input_error(
        "{}: '{}' has facets with cells on one side alone. A contact lies between parts that share their "
        "nodes, as after Gmsh's BooleanFragments; on a boundary, use a Robin condition",
        name, place.where);
  if (holds_unknown(condition.transfer) ||
      std::ranges::any_of(variables(condition.transfer), [](int variable) {
        return variable > symbol::coordinate(2) && variable != symbol::time;
      }))
    throw input_error(
        "{} may depend on the position and the time alone, for all else differs between the two sides", name);
  posed_.data.push_back({name, condition.transfer, place.sides, true});
  problem_.contacts.push_back({condition, place.sides, place.part});
}

void ProblemOptions::add_condition(const std::string& name, const Condition& condition,
                                   const BoundaryPlace& place) {
  if (condition.is_contact) return add_contact(name, condition, place);
  posed_.data.push_back({name, condition.value + condition.transfer, place.sides});
  const Domain& domain = *posed_.domain;
  std::array<std::vector<Side>, 2> lists;  // outer and inner
  for (const Side& side : place.sides) lists[domain.boundary.is_inner(side) ? 1 : 0].push_back(side);
  for (const auto& [cell, facet] : lists[1]) posed_.settings.basis.cuts.push_back({cell, facet});
  if (condition.is_dirichlet || !domain.mesh.communicator.any(!lists[1].empty()))
    return problem_.conditions.push_back({condition, place.sides, place.part});
  if (domain.mesh.communicator.any(!lists[0].empty()))
    problem_.conditions.push_back({condition, lists[0], place.part});
  problem_.conditions.push_back(
      {{false, condition.value / 2, condition.transfer / 2}, lists[1], place.part, true});
}

Expression ProblemOptions::entering_speed(const std::string& option, const BoundaryPlace& place) const {
  const Domain& domain = *posed_.domain;
  const VectorExpression& velocity = problem_.equation.velocity;
  if (!problem_.has_convection())
    throw input_error("-{} needs a velocity; without one, use -dirichlet or -robin", option);
  if (mesh_.communicator.any(
          std::ranges::any_of(place.sides, [&](Side side) { return domain.boundary.is_inner(side); })))
    throw input_error("-{}: '{}' lies inside the domain, so nothing enters there", option, place.where);
  const Expression entering = max(-dot(velocity, map_.normal), 0);
  if (holds_unknown(entering) || depends_on(entering, symbol::time)) return entering;
  const Space no_fields(mesh_, domain.topology, {}, {});
  const auto ranges = Sampler(no_fields, rules_of({Quadrature::gauss, 4}))
                          .ranges(Batching(domain, {{square(velocity), place.sides}}, 1).on(place.sides),
                                  {entering, norm(velocity)});
  if (ranges[0].most <= balance::policy::velocity_jump * ranges[1].most)
    throw input_error(
        "-{}: nothing enters through {}, for the velocity does not point inward there; check its sign, and "
        "the name",
        option, place.where);
  return entering;
}

/// `option` is empty for what applies when nothing is said.
void ProblemOptions::add_given_condition(const std::string& option, const BoundaryPlace& place) {
  const bool is_default = option.empty();
  const bool insulated = is_default && !exact_ && (!problem_.conditions.empty() || problem_.level);
  const std::string kind =
      is_default ? insulated ? "neumann" : "dirichlet" : option.substr(0, option.find('_'));
  const std::string text = is_default ? exact_ ? "exact" : "0" : inputs_.text(option).value_or("");
  const std::vector<std::string> parts = kind == "robin" ? split_list(text) : std::vector{text};
  if (kind == "robin" && parts.size() != 2)
    throw input_error("-{} needs two values \"A,G\", for mu du/dn + A u = G", option);

  if (kind == "contact") {
    add_contact("-" + option, {false, 0, inputs_.parse(option, text, dimension_, true), true}, place);
    return condition_lines_.push_back(
        fmt::format("the flux across {} is ({}) times the jump of u", place.where, excerpt(text)));
  }
  Condition condition{.is_dirichlet = kind == "dirichlet"};
  if (kind == "robin") condition.transfer = inputs_.parse(option, parts[0], dimension_, may_depend_on_u_);
  if (kind == "inflow") condition.transfer = entering_speed(option, place);
  if (lower_case(parts.back()) != "exact") {
    condition.value = inputs_.parse(option, parts.back(), dimension_,
                                    may_depend_on_u_ && !condition.is_dirichlet && kind != "inflow");
    if (kind == "inflow") condition.value = condition.transfer * condition.value;
  } else if (!exact_) {
    throw input_error("-{} takes its data from -exact, which is not given", option);
  } else {
    condition = for_exact(condition);
  }
  add_condition(is_default ? "-exact" : "-" + option, condition, place);
  const std::string left = condition.is_dirichlet ? "u"
                           : kind == "inflow"     ? "what enters has u"
                           : kind == "robin"      ? fmt::format("mu du/dn + ({}) u", excerpt(parts[0]))
                                                  : "mu du/dn";
  condition_lines_.push_back(fmt::format("{} = {} on {}{}", left, excerpt(parts.back()), place.where,
                                         insulated    ? " (insulated, by default)"
                                         : is_default ? " (by default)"
                                                      : ""));
}

// Where more than two cells meet, each has its own flux, as at an interface source, and the fluxes sum to
// zero. The mesh of a curved surface also folds between any two cells, and there the surface's operator gives
// an exact solution a source on the facet.
void ProblemOptions::add_folds() {
  const Boundary& boundary = posed_.domain->boundary;
  const bool is_derived = exact_ && !inputs_.has("source");
  std::set<Side> folds;
  for (const IrregularSide& irregular : posed_.domain->topology.irregular()) {
    if (irregular.kind == IrregularSide::junction) folds.insert(irregular.side);
  }
  const auto refuse_junctions = [&](const BoundaryCondition& part) {
    if (mesh_.communicator.any(
            std::ranges::any_of(part.sides, [&](Side side) { return folds.contains(side); })))
      throw input_error("where more than two cells meet, only a Dirichlet condition can be given");
  };
  for (const BoundaryCondition& part : problem_.conditions) {
    if (!part.condition.is_dirichlet) refuse_junctions(part);
  }
  std::ranges::for_each(problem_.contacts, refuse_junctions);
  if (is_derived)
    folds.insert(boundary.all_sides().begin() + count(boundary.sides()), boundary.all_sides().end());
  for (const auto* parts : {&problem_.conditions, &problem_.contacts}) {
    for (const BoundaryCondition& part : *parts) {
      for (const Side& side : part.sides) folds.erase(side);
    }
  }
  if (!mesh_.communicator.any(!folds.empty())) return;
  for (const auto& [cell, facet] : folds) posed_.settings.basis.cuts.push_back({cell, facet});
  const Condition free = {.is_dirichlet = false};
  problem_.conditions.push_back(
      {is_derived ? for_exact(free) : free, {folds.begin(), folds.end()}, -1, true});
}

void ProblemOptions::read_level() {
  for (const std::string& name : inputs_.suffixes("dirichlet")) {
    const Group* group = point_group(*posed_.domain, name);
    if (group == nullptr) continue;
    const std::string option = "dirichlet_" + name;
    if (posed_.time)
      throw input_error(
          "-{}: a point cannot hold a value in 2D or 3D, and in time the initial state sets the level of u; "
          "put the value on a boundary of some size",
          option);
    if (problem_.level || count(group->labels) > 1)
      throw input_error(
          "-{}: a point cannot hold a value in 2D or 3D, and one point is enough to set the level of u; give "
          "the others a boundary of some size",
          option);
    const std::string text = inputs_.text(option).value_or("");
    const Point& point = posed_.domain->mesh.group_points[group->labels[0]];
    const double value = evaluate(
        exact_ && lower_case(text) == "exact" ? *exact_ : inputs_.parse(option, text, dimension_, false),
        {point})[0];
    if (!std::isfinite(value)) throw input_error("-{} is not a finite number at its point", option);
    problem_.level = {"-" + option, point, value};
    condition_lines_.push_back(
        fmt::format("u = {} at {}, which sets its level", excerpt(text), group->title()));
  }
}

void ProblemOptions::read_conditions(const std::vector<PosedCondition>& conditions) {
  read_level();
  std::vector<BoundaryPlace> places(conditions.size());
  std::ranges::transform(conditions, places.begin(), &PosedCondition::place);
  const std::vector<BoundaryShare> shares = share_boundary(inputs_.ours(), *posed_.domain, places);
  for (const auto& [option, place, posed] : shares) {
    if (posed < 0) {
      add_given_condition(option, place);
      continue;
    }
    const Condition& condition = conditions[posed].condition;
    add_condition("the condition on " + place.where, exact_ ? for_exact(condition) : condition, place);
    condition_lines_.push_back(fmt::format("{} on {}{}", conditions[posed].claim, place.where,
                                           exact_ && !condition.is_contact ? ", with data from -exact" : ""));
  }
  std::vector<Side> opened;
  for (const auto& contact : problem_.contacts) std::ranges::copy(contact.sides, std::back_inserter(opened));
  if (!problem_.contacts.empty())
    posed_.settings.basis.contacts =
        std::make_shared<Contacts>(posed_.domain->mesh, posed_.domain->topology, opened);
  for (const auto& entry : inputs_.values()) {
    const std::string kind = entry.first.substr(0, entry.first.find('_'));
    if ((kind == "dirichlet" || kind == "neumann" || kind == "robin" || kind == "inflow") &&
        std::ranges::count(shares, entry.first, &BoundaryShare::option) == 0 &&
        !(problem_.level && problem_.level->option == "-" + entry.first))
      condition_lines_.push_back(
          fmt::format("-{} has no effect, for the other conditions leave it no facet", entry.first));
  }
}

}  // namespace

balance::Problem complete_problem(const Equation& equation, const std::vector<PosedCondition>& conditions,
                                  bool may_depend_on_u, PosedProblem& posed) {
  return ProblemOptions(equation, may_depend_on_u, posed).complete(conditions);
}

}  // namespace lsfem::detail
