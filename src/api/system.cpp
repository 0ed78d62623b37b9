#include "lsfem/system.hpp"

#include "api/posing.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "lsfem/tensor.hpp"
#include "mesh/periodicity.hpp"
#include "system/physical.hpp"

namespace lsfem {
namespace {

std::vector<Scalar> entries_of(const Tensor& tensor) {
  std::vector<Scalar> entries(9);
  for (int k = 0; k < 9; ++k) entries[k] = tensor[k / 3][k % 3];
  return entries;
}

void add_law(SystemState& state, const std::string& name, const std::vector<Scalar>& residuals) {
  auto& equations = state.posed.equations;
  check_name(name, std::ranges::count(equations, name, &detail::first_order::System::Equation::key) > 0);
  add_equation(state, residuals, 1, {}, "the conservation of " + name);
  equations.back().is_law = true;
  equations.back().key = name;
}

std::vector<Expression> components_of(const SystemState& state, const Vector& vector, bool on_boundary) {
  std::vector<Expression> components(state.posed.domain->mesh.space_dimension());
  for (int d = 0; d < detail::count(components); ++d) components[d] = state.own(vector[d], on_boundary);
  return components;
}

void add_exact(SystemState& state, const Scalar& field, const Scalar& value) {
  const Jet jet = value_jet(state, field, "exact");
  state.problem.exact[jet.number()] = field_free(state, value, false, "exact");
}

void add_report(SystemState& state, const std::string& name, const Scalar& integrand,
                std::optional<std::vector<Side>> sides) {
  check_name(name, std::ranges::count(state.problem.integrals, name, &detail::ReportedIntegral::name) > 0);
  state.problem.integrals.push_back(
      {name, state.own(integrand, sides.has_value()), std::move(sides), "the integral " + name});
}

double integral_of(const SystemState& state, const Scalar& data, const Boundary* boundary) {
  return collectively(*state.mesh.session, [&] {
    const detail::Domain& domain = *state.mesh.domain;
    const Expression value =
        state.posed.fields.pull_back(field_free(state, data, boundary != nullptr, "integral"));
    if (depends_on(value, detail::symbol::time))
      throw input_error("integral() takes no data that depend on the time");
    if (value.is(0)) return 0.0;
    const detail::Sides sides = boundary == nullptr ? detail::Sides() : state.sides(*boundary, true);
    const detail::Space none(domain.mesh, domain.topology, {}, {2});
    return detail::Sampler(none, detail::rules_of(finer_rule(none, boundary == nullptr ? 0 : 4)))
        .integral(detail::Batching(domain, {{value, sides, true}}, none.degree()).on(sides),
                  value * measure_on(domain, sides));
  });
}

Scalar mean_of(const SystemState& state, const Scalar& data, const Boundary* boundary) {
  const Expression value = state.posed.fields.pull_back(field_free(state, data, boundary != nullptr, "mean"));
  const std::vector<int> numbers = variables(value);
  if (!holds_call(value) && (numbers.empty() || numbers == std::vector{detail::symbol::time}))
    return Access::scalar(value, state.id);
  if (depends_on(value, detail::symbol::time)) return 0;
  return integral_of(state, data, boundary) / integral_of(state, 1, boundary);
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

int System::dimension() const { return state_->posed.domain->mesh.space_dimension(); }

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

Tensor System::tensor(const std::string& name) {
  for (const char* row : {"", "_x", "_y", "_z"}) check_field_name(*state_, name + row);  // as files have them
  const int first = state_->posed.fields.add_tensor(name);
  Tensor field;
  for (int k = 0; k < 3 * dimension(); ++k)
    field[k / 3][k % 3] = Access::scalar(Jet{first + k / 3, true, 1 + k % 3}.variable(), state_->id);
  return field;
}

Scalar System::cell_size() const {
  return Access::scalar(detail::cell_width(state_->posed.domain->mesh.dimension), state_->id);
}

void System::require(const Scalar& test, const std::string& message) {
  state_->requirements.emplace_back(field_free(*state_, test, false, "require"), message);
}

double System::integral(const Scalar& data) const { return integral_of(*state_, data, nullptr); }

double System::integral(const Scalar& data, const Boundary& boundary) const {
  return integral_of(*state_, data, &boundary);
}

Scalar System::mean(const Scalar& data) const { return mean_of(*state_, data, nullptr); }

Scalar System::mean(const Scalar& data, const Boundary& boundary) const {
  return mean_of(*state_, data, &boundary);
}

bool System::is_periodic(int direction) const {
  const detail::Domain& domain = *state_->mesh.domain;
  return direction >= 0 && direction < dimension() && domain.mesh.periodicity &&
         domain.mesh.periodicity->moves_along(direction, domain.length);
}

Scalar System::expression(const std::string& text) const {
  detail::Scope scope = state_->input ? state_->input->scope() : detail::Scope();
  scope.dimension = dimension();
  scope.codimension = state_->mesh.domain->mesh.codimension;
  scope.has_time = true;
  return Access::scalar(detail::parse_expression(text, scope));
}

Scalar System::table(const std::string& path, const std::vector<Scalar>& arguments) const {
  std::vector<Expression> at(arguments.size());
  for (int k = 0; k < detail::count(at); ++k) at[k] = state_->own(arguments[k], true);
  return Access::scalar(
      detail::in_context(
          path,
          [&] { return detail::DataTable::read(state_->posed.domain->mesh.communicator, path, path)(at); }),
      state_->id);
}

// A member, for `lsfem::time` would clash with the names of programs.
Scalar System::time() const { return Access::scalar(Expression::variable(detail::symbol::time), state_->id); }

bool System::is_transient() const { return state_->input && state_->input->scope().has_time; }

bool System::uses_capacity() const { return is_transient() || (state_->input && state_->input->finds_modes); }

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

void System::equation(const Tensor& residual, const Scalar& weight) {
  add_equation(*state_, entries_of(residual), weight, {});
}

void System::conservation_law(const std::string& name, const Scalar& residual) {
  add_law(*state_, name, {residual});
}

void System::conservation_law(const std::string& name, const Vector& residual) {
  add_law(*state_, name, {residual[0], residual[1], residual[2]});
}

void System::conservation_law(const std::string& name, const Tensor& residual) {
  add_law(*state_, name, entries_of(residual));
}

void System::use_plain_functional() { state_->posed.is_plain = true; }

void System::guess(const Scalar& field, const Scalar& value) {
  const int block = continuous_block(*state_, field, "guess");
  state_->problem.guesses[block] = field_free(*state_, value, false, "guess");
}

void System::guess(const Vector& field, const Vector& value) {
  for (int d = 0; d < dimension(); ++d) guess(field[d], value[d]);
}

void System::initial(const Scalar& field, const Scalar& value) {
  const Jet jet = value_jet(*state_, field, "initial");
  state_->problem.initial[jet.number()] = field_free(*state_, value, false, "initial");
}

void System::initial(const Vector& field, const Vector& value) {
  for (int d = 0; d < dimension(); ++d) initial(field[d], value[d]);
}

void System::exact(const Scalar& field, const Scalar& value) { add_exact(*state_, field, value); }

void System::exact(const Vector& field, const Vector& value) {
  for (int d = 0; d < dimension(); ++d) add_exact(*state_, field[d], value[d]);
}

void System::exact(const Tensor& field, const Tensor& value) {
  for (int d = 0; d < dimension(); ++d) exact(field[d], value[d]);
}

void System::output(const std::string& name, const Scalar& quantity) {
  check_field_name(*state_, name);
  state_->posed.fields.add_output({name, {state_->own(quantity, false)}, 0});
}

void System::output(const std::string& name, const Vector& quantity) {
  check_field_name(*state_, name);
  state_->posed.fields.add_output({name, components_of(*state_, quantity, false), 1});
}

void System::output(const std::string& name, const Tensor& quantity) {
  for (const char* part : {"", "_x", "_y", "_z", "_zz"})
    check_field_name(*state_, name + part);  // as files have them
  std::vector<Expression> components;
  for (int row = 0; row < dimension(); ++row)
    std::ranges::copy(components_of(*state_, quantity[row], false), std::back_inserter(components));
  const Expression across = state_->own(quantity[2][2], false);
  if (dimension() == 2 && !state_->posed.fields.pull_back(across).is(0)) components.push_back(across);
  state_->posed.fields.add_output({name, components, 2});
}

void System::report_max(const std::string& name, const Scalar& quantity) {
  auto& maxima = state_->problem.maxima;
  check_name(name, name == "u" ||
                       std::ranges::any_of(maxima, [&](const auto& entry) { return entry.first == name; }));
  maxima.emplace_back(name, state_->own(quantity, false));
}

void System::report_flux(const Vector& flux) {
  state_->problem.outflow = {state_->own(dot(flux, normal()), true)};
}

void System::report_mean(const std::string& name, const Scalar& quantity) {
  state_->problem.mean = state_->own(quantity, true);
  state_->problem.mean_name = name;
}

void System::report_force(const Vector& density) {
  state_->problem.force = components_of(*state_, density, true);
}

void System::report(const std::string& name, const Scalar& integrand) {
  add_report(*state_, name, integrand, {});
}

void System::report(const std::string& name, const Scalar& integrand, const Boundary& boundary) {
  state_->on_facets([=](SystemState& state) { add_report(state, name, integrand, state.sides(boundary)); });
}

}  // namespace lsfem
