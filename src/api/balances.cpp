// The calls of System that pose balance laws.
#include "api/law_problem.hpp"
#include "api/posing.hpp"
#include "lsfem/tensor.hpp"
#include "study/eigenpairs.hpp"

namespace lsfem {
namespace {

using detail::laws::Law;

/// The first block of a whole vector in H1.
int vector_block(const SystemState& state, const Vector& field, const char* caller) {
  const int first = continuous_block(state, field[0], caller);
  const detail::Fields::Description& own =
      state.posed.fields.descriptions()[state.posed.fields.field_of(first)];
  bool fits = own.is_vector && own.first_block == first;
  for (int d = 1; d < own.blocks && fits; ++d) fits = continuous_block(state, field[d], caller) == first + d;
  if (!fits) throw input_error("{}() needs a vector field as the system gave it", caller);
  return first;
}

detail::VectorExpression own_vector(const SystemState& state, const Vector& vector) {
  detail::VectorExpression own;
  for (int d = 0; d < state.posed.domain->mesh.space_dimension(); ++d) own[d] = state.own(vector[d], false);
  return own;
}

/// The convection-diffusion equation that a scalar's law is, if its flux is -K grad u for a symmetric K.
std::optional<detail::Equation> as_convection_diffusion(const Law& law, int dimension) {
  const auto slope_of = [](int d) { return Jet{0, false, 1 + d}.number(); };
  std::vector<Expression> entries;
  bool is_scalar = true;
  for (int i = 0; i < dimension; ++i) {
    Expression rest = law.flux[0][i];
    for (int j = 0; j < dimension; ++j) {
      const Expression& entry = entries.emplace_back(-derivative(law.flux[0][i], slope_of(j)));
      if (std::ranges::any_of(detail::physical::jets_in(entry), &Jet::is_derivative) ||
          !are_alike(entry, -derivative(law.flux[0][j], slope_of(i))))
        return std::nullopt;
      is_scalar &= i == j ? are_alike(entry, entries[0]) : entry.is(0);
      rest = substitute(rest, slope_of(j), 0);
    }
    if (!rest.is(0)) return std::nullopt;
  }
  if (entries[0].is(0) || depends_on(law.source[0] + entries[0], detail::symbol::shift)) return std::nullopt;
  if (is_scalar) entries.resize(1);
  return detail::Equation{{dimension, entries}, law.velocity, 0, law.source[0], law.capacity};
}

/// Returns the first block of its flux. Earlier fluxes in its terms stand for their formulas.
int add_law(SystemState& state, Law law, bool shows_flux, const char* caller) {
  detail::Fields& fields = state.posed.fields;
  const detail::Fields::Description field = fields.descriptions()[fields.field_of(law.block)];
  std::vector<Law>& laws = state.balances.laws;
  if (field.is_vector != law.is_vector)
    throw input_error("{}() needs the whole vector {}, and not one component", caller, field.name);
  if (std::ranges::count(laws, law.block, &Law::block) > 0)
    throw input_error("{} has a balance already", field.name);
  if (law.name.empty()) law.name = field.name;
  check_name(law.name, std::ranges::count(laws, law.name, &Law::name) > 0);
  const std::string name =
      fields.descriptions().size() == 1 && law.name == field.name ? "flux" : law.name + "_flux";
  if (shows_flux) check_field_name(state, name);
  law = law.transformed(
      [&](const Expression& term) { return with_flux_formulas(state.balances, term, caller); });
  law.flux_block = fields.add_equilibrated({shows_flux ? name : "", detail::Family::raviart_thomas, 0,
                                            law.rows, 1, true, law.is_vector, shows_flux});
  state.convection_diffusion.reset();
  return laws.emplace_back(std::move(law)).flux_block;
}

Vector flux_row(const SystemState& state, int block) {
  const auto component = [&](int d) { return Access::scalar(Jet{block, true, 1 + d}.variable(), state.id); };
  return {component(0), component(1), component(2)};
}

bool is_only_law(const SystemState& state) { return state.posed.fields.descriptions().size() == 2; }

}  // namespace

Vector System::balance(const Scalar& field, const Balance& law) {
  SystemState& state = *state_;
  const Law own = {.name = law.name,
                   .block = continuous_block(state, field, "balance"),
                   .flux = {own_vector(state, law.flux)},
                   .source = {{state.own(law.source, false)}},
                   .velocity = own_vector(state, law.velocity),
                   .capacity = state.own(law.capacity, false)};
  const int block = add_law(state, own, law.shows_flux, "balance");
  if (is_only_law(state) && law.name.empty() && law.shows_flux) {
    state.convection_diffusion = as_convection_diffusion(own, dimension());
    state.for_the_rest = {.claim = "the flux is zero", .condition = detail::Condition{.is_dirichlet = false}};
  }
  return flux_row(state, block);
}

Tensor System::balance(const Vector& field, const VectorBalance& law) {
  SystemState& state = *state_;
  Law own = {.name = law.name,
             .block = vector_block(state, field, "balance"),
             .rows = dimension(),
             .is_vector = true,
             .source = own_vector(state, law.source),
             .velocity = own_vector(state, law.velocity),
             .capacity = state.own(law.capacity, false)};
  for (int row = 0; row < own.rows; ++row) own.flux[row] = own_vector(state, law.flux[row]);
  if (state.posed.domain->mesh.radial) own.flux[2][2] = state.own(law.flux[2][2], false);
  const int first = add_law(state, own, law.shows_flux, "balance");
  Tensor flux;
  for (int row = 0; row < own.rows; ++row) flux[row] = flux_row(state, first + row);
  return flux;
}

Vector System::convection_diffusion(const Scalar& u, const ConvectionDiffusion& coefficients) {
  SystemState& state = *state_;
  const auto coefficient = [&](const Scalar& value) {
    Expression expression = state.own(value, false);
    if (depends_on(expression, detail::symbol::shift))
      throw input_error(
          "the coefficients of convection_diffusion() must not hold dt(u); write that with balance()");
    return expression;
  };
  const int block = continuous_block(state, u, "convection_diffusion");
  const int size = detail::count(coefficients.tensor);
  if (size > 1 && size != dimension() && size != dimension() * dimension())
    throw input_error("the tensor has {} entries, but in {}D takes one, its diagonal, or all", size,
                      dimension());
  std::vector<Expression> entries(std::max(1, size));
  for (int k = 0; k < detail::count(entries); ++k)
    entries[k] = coefficient(coefficients.diffusion * (size == 0 ? 1 : coefficients.tensor[k]));
  detail::Equation equation{{dimension(), entries},
                            {},
                            coefficient(coefficients.reaction),
                            coefficient(coefficients.source),
                            coefficient(coefficients.capacity)};
  for (int d = 0; d < dimension(); ++d) equation.velocity[d] = coefficient(coefficients.velocity[d]);
  const int flux =
      add_law(state,
              {.block = block,
               .flux = {Expression(-1) * (equation.diffusion * detail::laws::gradient_of(block))},
               .source = {{equation.source - equation.reaction * detail::laws::value_of(block)}},
               .velocity = equation.velocity,
               .capacity = equation.capacity},
              true, "convection_diffusion");
  if (is_only_law(state)) state.convection_diffusion = equation;
  return flux_row(state, flux);
}

Scalar System::incompressible(const Vector& field) { return incompressible(field, Compressibility()); }

Scalar System::incompressible(const Vector& field, const Compressibility& solid) {
  SystemState& state = *state_;
  std::vector<detail::laws::Pressure>& pressures = state.balances.pressures;
  const int vector = vector_block(state, field, "incompressible");
  const std::string name = state.posed.fields.descriptions()[state.posed.fields.field_of(vector)].name;
  if (std::ranges::count(pressures, vector, &detail::laws::Pressure::vector) > 0)
    throw input_error("{} has a pressure already", name);
  const detail::laws::Pressure pressure = {
      detail::count(state.posed.fields.blocks()),
      vector,
      state.own(div(field), false),
      state.own(solid.compliance, false),
      state.own(solid.dilatation, false),
      1 - equal(field_free(state, solid.where, false, "incompressible"), 0)};
  const std::string own_name = pressures.empty() ? "pressure" : name + "_pressure";
  if (solid.shows_pressure) check_field_name(state, own_name);
  state.posed.fields.add_scalar(own_name, solid.shows_pressure);
  return Access::scalar(detail::laws::value_of(pressures.emplace_back(pressure).block), state.id);
}

Vector System::volume_flux(const Vector& field) {
  SystemState& state = *state_;
  auto& pressures = state.balances.pressures;
  const auto pressure = std::ranges::find(pressures, vector_block(state, field, "volume_flux"),
                                          &detail::laws::Pressure::vector);
  if (pressure == pressures.end() || !pressure->is_strict())
    throw input_error("volume_flux() needs a field that is incompressible()");
  if (pressure->flux_block < 0) {
    check_field_name(state, "volume_flux");
    pressure->flux_block =
        state.posed.fields.add_equilibrated({"volume_flux", detail::Family::raviart_thomas, 0, 1, 1, true});
  }
  return flux_row(state, pressure->flux_block);
}

Tensor System::recovered(const Tensor& quantity) {
  SystemState& state = *state_;
  std::vector<std::array<int, 2>> places;
  std::vector<Expression> components;
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j <= i; ++j) {
      const Expression entry =
          with_flux_formulas(state.balances, state.own(sym(quantity)[i][j], false), "recovered");
      if ((i != j && i >= dimension()) || state.posed.fields.pull_back(entry).is(0)) continue;
      places.push_back({i, j});
      components.push_back(entry);
    }
  }
  int block = state.posed.fields.add_later_blocks(detail::count(components));
  state.balances.recovered.push_back({block, components});
  Tensor smooth;
  for (const auto& [i, j] : places)
    smooth[i][j] = smooth[j][i] = Access::scalar(detail::laws::value_of(block++), state.id);
  return smooth;
}

void System::report_frequencies(const Scalar& count) {
  const double number = state_->own(count, false).constant().value_or(-1);
  if (number != std::floor(number) || number < 0 || number > detail::most_modes)
    throw input_error("the number of modes must be a whole number from 0 to {}", detail::most_modes);
  state_->balances.frequencies = static_cast<int>(number);
}

}  // namespace lsfem
