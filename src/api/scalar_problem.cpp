#include "api/scalar_problem.hpp"

#include <numeric>

#include "api/scalar_forms.hpp"
#include "balance/conditions.hpp"
#include "balance/manufactured.hpp"
#include "base/text.hpp"

namespace lsfem::detail {
namespace {

void refuse_extras(const SystemState& system) {
  const first_order::System& posed = system.posed;
  if (posed.fields.descriptions().size() > 2 ||
      std::ranges::any_of(posed.equations, [](const auto& equation) { return !equation.sides; }))
    throw input_error(
        "a system has a balance() or convection_diffusion() for each of its fields, or else equation()s "
        "alone");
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
          "function() or stored field");
  }
}

/// The named parts that no condition has touched.
std::string describe_rest(const Domain& domain, std::vector<bool> is_taken, bool is_all) {
  if (is_all) return domain.mesh.periodicity ? "the boundary that is not periodic" : "the whole boundary";
  const Boundary& boundary = domain.boundary;
  const int outer = count(boundary.sides());
  std::vector<std::string> names;
  std::vector<bool> is_named = is_taken;
  for (int part = 0; part < count(boundary.parts()); ++part) {
    const std::vector<int>& members = boundary.members(part);
    const bool is_out =
        std::ranges::any_of(members, [&](int side) { return is_taken[side] || side >= outer; });
    if (domain.mesh.communicator.any(is_out) || boundary.total(part) == 0) continue;
    names.push_back(boundary.parts()[part].title());
    for (const int side : members) is_named[side] = true;
  }
  constexpr int most_listed = 12;
  if (names.empty() || count(names) > most_listed) return "the rest of the boundary";
  const bool has_more =
      domain.mesh.communicator.any(std::count(is_named.begin(), is_named.begin() + outer, false) > 0);
  return join(names, ", ") + (has_more ? " and the rest of the boundary" : "");
}

class ScalarPoser {
 public:
  ScalarPoser(const SystemState& system, const Equation& equation, PosedProblem& posed)
      : system_(system), posed_(posed), problem_{equation.transformed([&](const Expression& data) {
          return as_data(system, data);
        })} {}

  balance::Problem pose() {
    const Mesh& mesh = domain_.mesh;
    Equation& equation = problem_.equation;
    if (posed_.time && equation.capacity.is(0))
      throw input_error("{} must be positive, but is 0", Setting::capacity);
    if (!posed_.time && posed_.modes == 0) equation.capacity = 0;
    if (mesh.codimension > 0 && equation.diffusion.is_tensor())
      throw input_error("the diffusion cannot be a tensor on {}; give one value", kind_of(mesh));
    std::optional<Condition> on_folds;
    if (const auto& given = system_.manufactured) {
      const balance::ManufacturedSolution& solution = manufactured_.emplace(given->u, mesh);
      posed_.exact[u_jet.number()] = given->u;
      posed_.data.push_back({spelled(Setting::exact), given->u});
      derives_source_ = !given->keeps_source.is(1);
      if (derives_source_) {
        equation.source = select(given->keeps_source, equation.source, solution.source(equation));
        on_folds = solution.condition(equation, {.is_dirichlet = false});
      }
    }
    add_exact_flux();
    list_coefficients();
    problem_.level = system_.level;
    for (auto later = system_.statements.rbegin(); later != system_.statements.rend(); ++later) place(*later);
    place(statement_for_the_rest());
    placer_.finish(on_folds);
    return problem_;
  }

 private:
  void add_exact_flux() {
    if (!posed_.exact.contains(u_jet.number())) return;
    const Expression exact = posed_.exact[u_jet.number()];
    const VectorExpression slope = physical::gradient_along(exact);
    for (int d = 0; d < domain_.mesh.space_dimension(); ++d)
      posed_.exact[flux_jet(d).number()] =
          -with_unknown_as((problem_.equation.diffusion * slope)[d], exact,
                           [&](symbol::Slope which) { return slope[which.direction]; });
  }

  /// Under the user's name for it if there is one, and after its parts, so that a fault is blamed on the
  /// narrowest data that have it.
  void list_coefficient(Setting coefficient, const std::string& words, Datum datum, int component = 0) {
    const auto named = std::ranges::find(posed_.named_data, coefficient, &NamedData::coefficient);
    const bool is_named = named != posed_.named_data.end() &&
                          (datum.is_tensor || (component < count(named->values) &&
                                               are_alike(named->values[component], datum.value)));
    for (const Datum& part : is_named&& component == 0 ? named->parts : std::vector<Datum>())
      posed_.data.push_back(
          {part.name, part.value, {}, datum.must_be_positive, datum.is_tensor, datum.may_be_zero});
    datum.name = is_named ? named->name : words;
    posed_.data.push_back(std::move(datum));
  }

  void list_coefficients() {
    const Equation& equation = problem_.equation;
    list_coefficient(Setting::diffusion, "the diffusion",
                     {"", equation.diffusion.size(), {}, true, equation.diffusion.is_tensor()});
    for (int d = 0; d < domain_.mesh.space_dimension(); ++d)
      list_coefficient(Setting::velocity, "the velocity", {"", equation.velocity[d]}, d);
    list_coefficient(Setting::reaction, "the reaction", {"", equation.reaction});
    list_coefficient(
        Setting::source,
        derives_source_ ? fmt::format("the source derived from {}", Setting::exact) : "the source",
        {"", equation.source});
    if (posed_.time || posed_.modes > 0)
      list_coefficient(Setting::capacity, "the capacity", {"", equation.capacity, {}, true, false, true});
  }

  /// By default the rest is insulated. But u is given there if it is known, or if nothing else is said at
  /// all.
  [[nodiscard]] Statement statement_for_the_rest() const {
    const bool is_insulated = !manufactured_ && (!problem_.conditions.empty() || problem_.level);
    Statement rest = system_.for_the_rest.value_or(
        Statement{.claim = is_insulated    ? "mu du/dn = 0"
                           : manufactured_ ? "u = exact"
                                           : "u = 0",
                  .condition = Condition{.is_dirichlet = !is_insulated},
                  .data = manufactured_ ? Statement::Data::manufactured : Statement::Data::given,
                  .name = spelled(Setting::exact)});
    rest.where = describe_rest(domain_, is_taken_, posed_.conditions.empty());
    if (!system_.for_the_rest) rest.where += is_insulated ? " (insulated, by default)" : " (by default)";
    for (int side = 0; side < count(domain_.boundary.sides()); ++side) {
      if (!is_taken_[side]) rest.members.push_back(side);
    }
    return rest;
  }

  /// On those of its facets that are still free.
  void place(const Statement& statement) {
    Condition condition = as_condition(system_, statement);
    balance::Place free = {statement.where, {}, statement.part};
    for (const int side : statement.members) {
      if (!is_taken_[side]) free.sides.push_back(domain_.boundary.all_sides()[side]);
      is_taken_[side] = true;
    }
    const Communicator& communicator = domain_.mesh.communicator;
    if (!communicator.any(!free.sides.empty())) return;
    if (communicator.any(free.sides.size() < statement.members.size()))
      free.where = "the rest of " + free.where;
    const std::string name = statement.name.empty() ? "the condition on " + free.where : statement.name;
    std::string words = statement.claim + " on " + free.where;
    if (statement.is_inflow) condition = placer_.inflow(name, condition.value, free);
    if (manufactured_ && statement.data != Statement::Data::given && !condition.is_contact) {
      condition = manufactured_->condition(problem_.equation, condition);
      if (statement.data != Statement::Data::manufactured)
        words += fmt::format(", with data from {}", Setting::exact);
    }
    placer_.add(name, condition, free);
    posed_.conditions.push_back({name, words});
  }

  const SystemState& system_;
  PosedProblem& posed_;
  const Domain& domain_ = *posed_.domain;
  balance::Problem problem_;
  balance::ConditionPlacer placer_ = {domain_, problem_, posed_.settings.basis, posed_.data};
  std::optional<balance::ManufacturedSolution> manufactured_;
  bool derives_source_ = false;
  std::vector<bool> is_taken_ = std::vector<bool>(domain_.boundary.all_sides().size());
};

}  // namespace

balance::Problem scalar_problem(const SystemState& system, const Equation& equation, PosedProblem& posed) {
  refuse_extras(system);
  return ScalarPoser(system, equation, posed).pose();
}

}  // namespace lsfem::detail
