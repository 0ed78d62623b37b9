#include "lsfem/system.hpp"

#include <set>

#include "api/state.hpp"
#include "app/regional.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "solver/fixing.hpp"
#include "system/physical.hpp"

namespace lsfem {
namespace {

using detail::Access;
using detail::Expression;
using detail::input_error;
using detail::Side;
using detail::SystemState;
using detail::physical::Jet;

/// It becomes a path in HDF5 and a key in summaries.
void check_name(const std::string& name, bool is_taken) {
  const auto is_plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c >= 0x80; };
  if (name.empty() || !std::ranges::all_of(name, is_plain))
    throw input_error("the name '{}' must consist of letters, digits and underscores", detail::excerpt(name));
  if (is_taken) throw input_error("the name '{}' is given twice", name);
}

void check_field_name(const SystemState& state, const std::string& name) {
  check_name(name, std::ranges::count(state.posed.fields.descriptions(), name,
                                      &detail::Fields::Description::name) > 0);
}

/// The jet that a quantity is, if it is a field's value or one component of it.
Jet value_jet(const SystemState& state, const Scalar& field, const char* caller) {
  const Expression expression = state.own(field, false);
  const auto jet = expression.operation() == detail::Operation::variable
                       ? detail::physical::jet_of(static_cast<int>(expression.leaf()))
                       : std::nullopt;
  if (!jet || jet->is_derivative())
    throw input_error(
        "{}() needs a field as the system gave it, or a component that the mesh has; other conditions are a "
        "boundary_equation()",
        caller);
  return *jet;
}

int continuous_block(const SystemState& state, const Scalar& field, const char* caller) {
  const Jet jet = value_jet(state, field, caller);
  if (jet.is_flux)
    throw input_error("{}() needs a field in H1, but {} is in H(div); fix_normal() prescribes its flux",
                      caller, state.block_name(jet.block));
  return jet.block;
}

Expression data(const SystemState& state, const Scalar& value, bool on_boundary, const char* caller) {
  Expression expression = state.own(value, on_boundary);
  if (!detail::physical::jets_in(expression).empty())
    throw input_error(
        "the value in {}() must not hold a field; a condition that does is a boundary_equation()", caller);
  return expression;
}

std::string place(const Boundary& boundary) {
  return Access::names(boundary).empty() ? "the whole boundary" : detail::join(Access::names(boundary), ", ");
}

void add_equation(SystemState& state, const std::vector<Scalar>& residuals, const Scalar& weight,
                  std::optional<std::vector<Side>> sides) {
  detail::FirstOrderSystem::Equation equation{
      fmt::format("equation {}", state.posed.equations.size() + 1), {}, 1, std::move(sides)};
  for (const Scalar& residual : residuals) {
    const Expression expression = state.own(residual, equation.sides.has_value());
    const Expression lowered = state.posed.fields.lowered(expression);
    if (lowered.is(0)) continue;
    if (!std::isfinite(lowered.constant().value_or(0)))
      throw input_error("{} is not a finite number; look for a division by zero", equation.name);
    if (jets_in(lowered, detail::symbol::Role::state).empty())
      throw input_error("{} has a component that holds no field", equation.name);
    equation.residuals.push_back(expression);
  }
  if (equation.residuals.empty()) throw input_error("{} holds no field", equation.name);
  equation.weight = state.own(weight, equation.sides.has_value());
  state.posed.equations.push_back(std::move(equation));
}

void remove_from(std::vector<Side>& list, const std::vector<Side>& sides) {
  const std::set<Side> taken(sides.begin(), sides.end());
  std::erase_if(list, [&](Side side) { return taken.contains(side); });
}

/// Takes the facets from the block's earlier conditions.
void add_fixed(SystemState& state, int block, const Expression& value, const std::vector<Side>& sides,
               const Boundary& boundary) {
  for (auto& earlier : state.posed.fixed) {
    if (earlier.block == block) remove_from(earlier.data.sides, sides);
  }
  state.posed.fixed.push_back({state.block_name(block) + " on " + place(boundary), block, {sides, value}});
}

/// Takes the facets from the earlier conditions on the whole vector in H1 that starts at a block.
void release_vector(SystemState& state, int block, const std::vector<Side>& sides) {
  for (auto& earlier : state.posed.fixed) {
    if (earlier.vector == block) remove_from(earlier.data.sides, sides);
  }
  for (auto& earlier : state.posed.equations) {
    if (earlier.vector == block && earlier.sides) remove_from(*earlier.sides, sides);
  }
}

void add_statement(SystemState& state, const std::string& claim, const Boundary& boundary,
                   std::vector<Expression> residuals) {
  state.statements.push_back({claim, place(boundary), state.sides(boundary), std::move(residuals)});
}

Expression coefficient(const SystemState& state, const Scalar& value) {
  Expression expression = state.own(value, false);
  if (std::ranges::any_of(detail::physical::jets_in(expression), &Jet::is_derivative))
    throw input_error(
        "the coefficients of convection_diffusion() must not hold grad u; write that with equation()");
  return expression;
}

/// One of the program's options; a scalar is component 0.
Vector read_option(SystemState& state, const std::string& name, bool is_vector,
                   const std::optional<Scalar>& u) {
  const auto known = state.option_defaults.find(name);
  if (known == state.option_defaults.end())
    throw input_error("option(\"{}\") needs an entry in the Program::options of lsfem::run", name);
  const detail::Regional option(*state.mesh.inputs, state.posed.domain->mesh, name, known->second, is_vector,
                                u.has_value());
  if (std::ranges::count(state.options, name, &detail::Regional::name) == 0) state.options.push_back(option);
  const Expression unknown = u ? value_jet(state, *u, "the u of option").variable() : 0;
  Vector result;
  for (int d = 0; d < detail::count(option.values); ++d)
    result[d] = Access::scalar(substitute(option.values[d], detail::symbol::unknown, unknown), state.id);
  return result;
}

void add_exact(SystemState& state, const Scalar& field, const Scalar& value) {
  const Jet jet = value_jet(state, field, "exact");
  state.exact[jet.number()] = data(state, value, false, "exact");
}

void add_report(SystemState& state, const std::string& name, const Scalar& integrand,
                std::optional<std::vector<Side>> sides) {
  check_name(name, std::ranges::count(state.reported, name, &detail::SingleRun::Reported::name) > 0);
  state.reported.push_back({name, state.own(integrand, sides.has_value()), std::move(sides)});
}

}  // namespace

System::System() = default;
System::System(const Mesh& mesh) : state_(std::make_shared<SystemState>(*Access::state(mesh))) {}
// The source stays usable.
System::System(System&& other) noexcept
    : state_(other.state_) {}  // NOLINT(performance-move-constructor-init)

System& System::operator=(System&& other) noexcept {
  state_ = other.state_;
  return *this;
}

System::~System() = default;

int System::dimension() const { return state_->posed.domain->mesh.dimension; }

Scalar System::scalar(const std::string& name) {
  check_field_name(*state_, name);
  return Access::scalar(Jet{state_->posed.fields.add_scalar(name).block, false, 0}.variable(), state_->id);
}

Vector System::vector(const std::string& name, Space space) {
  check_field_name(*state_, name);
  const bool is_flux = space == Space::hdiv;
  const int block = state_->posed.fields
                        .add_vector(name, is_flux ? detail::Family::raviart_thomas : detail::Family::lagrange)
                        .block;
  const auto component = [&](int d) -> Scalar {
    if (is_flux) return Access::scalar(Jet{block, true, 1 + d}.variable(), state_->id);
    return d < dimension() ? Access::scalar(Jet{block + d, false, 0}.variable(), state_->id) : 0;
  };
  return {component(0), component(1), component(2)};
}

Scalar System::expression(const std::string& text) const {
  return Access::scalar(
      detail::parse_expression(text, {dimension(), false, state_->mesh.inputs->constants()}));
}

Scalar System::option(const std::string& name, const std::optional<Scalar>& u) const {
  return read_option(*state_, name, false, u)[0];
}

Vector System::vector_option(const std::string& name, const std::optional<Scalar>& u) const {
  return read_option(*state_, name, true, u);
}

Scalar System::region(const std::string& name) const {
  const std::vector<detail::Group>& regions = state_->posed.domain->mesh.regions;
  return Access::scalar(detail::indicator(regions[find_group(regions, name, "region")]), state_->id);
}

void System::equation(const Scalar& residual, const Scalar& weight) {
  add_equation(*state_, {residual}, weight, {});
}

void System::equation(const Vector& residual, const Scalar& weight) {
  add_equation(*state_, {residual[0], residual[1], residual[2]}, weight, {});
}

void System::boundary_equation(const Scalar& residual, const Boundary& boundary, const Scalar& weight) {
  boundary_equation(Vector(residual, 0), boundary, weight);
}

void System::boundary_equation(const Vector& residual, const Boundary& boundary, const Scalar& weight) {
  add_equation(*state_, {residual[0], residual[1], residual[2]}, weight, state_->sides(boundary));
  const detail::FirstOrderSystem::Equation& added = state_->posed.equations.back();
  add_statement(
      *state_, state_->convection_diffusion ? "the program's boundary equation holds" : added.name + " holds",
      boundary, added.residuals);
}

void System::use_plain_functional() { state_->posed.is_plain = true; }

Vector System::convection_diffusion(const Scalar& u, const ConvectionDiffusion& coefficients) {
  const int block = continuous_block(*state_, u, "convection_diffusion");
  if (state_->convection_diffusion)
    throw input_error("convection_diffusion() can be called once for a system");
  if (state_->posed.fields.descriptions().size() > 1 || state_->posed.fields.descriptions()[block].is_vector)
    throw input_error(
        "convection_diffusion() needs a system with one scalar and no other field; in a larger one, write it "
        "with equation()");
  detail::Equation equation{coefficient(*state_, coefficients.diffusion),
                            {},
                            coefficient(*state_, coefficients.reaction),
                            coefficient(*state_, coefficients.source)};
  for (int d = 0; d < dimension(); ++d) equation.velocity[d] = coefficient(*state_, coefficients.velocity[d]);
  Vector flux = vector("flux", Space::hdiv);
  state_->convection_diffusion = equation;
  return flux;
}

void System::leave_open(const Boundary& boundary) {
  add_statement(*state_, state_->convection_diffusion ? "the flux is zero" : "nothing is asked", boundary,
                {});
}

void System::fix(const Scalar& field, const Scalar& value, const Boundary& boundary) {
  const int block = continuous_block(*state_, field, "fix");
  add_fixed(*state_, block, data(*state_, value, true, "fix"), state_->sides(boundary), boundary);
  add_statement(*state_, state_->block_name(block) + " is fixed", boundary,
                {state_->own(field - value, true)});
}

void System::fix(const Vector& field, const Vector& value, const Boundary& boundary) {
  const int first = continuous_block(*state_, field[0], "fix");
  release_vector(*state_, first, state_->sides(boundary));
  for (int d = 0; d < dimension(); ++d) {
    fix(field[d], value[d], boundary);
    state_->posed.fixed.back().vector = first;
  }
}

void System::fix_normal(const Vector& field, const Scalar& value, const Boundary& boundary) {
  const Jet first = value_jet(*state_, field[0], "fix_normal");
  for (int d = 0; d < dimension(); ++d) {
    const Jet wanted = first.is_flux ? Jet{first.block, true, 1 + d} : Jet{first.block + d, false, 0};
    if (value_jet(*state_, field[d], "fix_normal").number() != wanted.number())
      throw input_error("fix_normal() needs a vector field as the system gave it");
  }
  const Expression outflow = data(*state_, value, true, "fix_normal");
  const std::vector<Side> sides = state_->sides(boundary);
  const detail::Fields& fields = state_->posed.fields;
  const Scalar residual = dot(field, normal()) - value;
  add_statement(
      *state_,
      "the normal component of " + fields.descriptions()[fields.field_of(first.block)].name + " is fixed",
      boundary, {state_->own(residual, true)});
  if (first.is_flux) return add_fixed(*state_, first.block, outflow, sides, boundary);
  const detail::Mesh& mesh = state_->posed.domain->mesh;
  const auto lists = by_normal(mesh, sides);
  release_vector(*state_, first.block, sides);
  for (int d = 0; d < dimension(); ++d) {
    add_fixed(*state_, first.block + d, outflow * detail::physical::normal(d), lists[d], boundary);
    state_->posed.fixed.back().vector = first.block;
  }
  if (!mesh.communicator.any(!lists[3].empty())) return;
  add_equation(*state_, {residual}, 1, lists[3]);
  state_->posed.equations.back().vector = first.block;
}

void System::guess(const Scalar& field, const Scalar& value) {
  const int block = continuous_block(*state_, field, "guess");
  state_->guesses[block] = data(*state_, value, false, "guess");
}

void System::guess(const Vector& field, const Vector& value) {
  for (int d = 0; d < dimension(); ++d) guess(field[d], value[d]);
}

void System::exact(const Scalar& field, const Scalar& value) { add_exact(*state_, field, value); }

void System::exact(const Vector& field, const Vector& value) {
  for (int d = 0; d < dimension(); ++d) add_exact(*state_, field[d], value[d]);
}

void System::report(const std::string& name, const Scalar& integrand) {
  add_report(*state_, name, integrand, {});
}

void System::report(const std::string& name, const Scalar& integrand, const Boundary& boundary) {
  add_report(*state_, name, integrand, state_->sides(boundary));
}

}  // namespace lsfem
