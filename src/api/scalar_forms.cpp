#include "api/scalar_forms.hpp"

namespace lsfem::detail {
namespace {

using physical::Jet;

Expression with_unknown(const Expression& expression) {
  return substitute(expression, u_jet.number(), Expression::variable(symbol::unknown));
}

}  // namespace

Expression without_flux(Expression residual, int block) {
  for (int d = 0; d < 3; ++d) residual = substitute(residual, Jet{block, true, 1 + d}.number(), 0);
  return residual;
}

std::optional<Expression> flux_factor(const Expression& residual, int block) {
  const auto slope = [&](int i) { return derivative(residual, Jet{block, true, 1 + i}.number()); };
  const auto factor = [&](int i, int j) { return derivative(slope(i), symbol::reference_normal(j)); };
  const Expression a = factor(0, 0);
  const Expression in_flux = substitute(residual, [&](int number) {
    const std::optional<Jet> jet = physical::jet_of(number);
    return jet && !jet->is_flux ? std::optional(Expression::variable(symbol::unknown)) : std::nullopt;
  });
  bool fits = physical::is_affine(in_flux) && physical::jets_in(a).empty() &&
              !depends_on(residual, Jet{block, true, 0}.number());
  for (int i = 0; i < 3; ++i) {
    Expression rest = slope(i);
    for (int j = 0; j < 3; ++j) {
      fits &= are_alike(factor(i, j), i == j ? a : 0) && !depends_on(a, symbol::reference_normal(j));
      rest = substitute(rest, symbol::reference_normal(j), 0);
    }
    fits &= rest.is(0);
  }
  return fits ? std::optional(a) : std::nullopt;
}

Expression as_data(const SystemState& system, Expression expression) {
  const Mesh& mesh = system.posed.domain->mesh;
  for (int d = 0; d < mesh.space_dimension(); ++d)
    expression =
        substitute(expression, Jet{0, false, 1 + d}.number(),
                   Expression::variable(symbol::Slope{mesh.space_dimension(), mesh.codimension, d}.number()));
  return system.posed.fields.pull_back(with_unknown(expression));
}

Condition as_condition(const SystemState& system, const Statement& statement) {
  if (const auto& given = statement.condition)
    return {given->is_dirichlet, as_data(system, given->value), as_data(system, given->transfer),
            given->is_contact};
  const Expression& residual = statement.residuals[0];
  if (depends_on(residual, symbol::shift))
    throw input_error(
        "convection_diffusion() takes no dt() in the boundary equation on {}; write the system with "
        "equation()",
        statement.where);
  const std::optional<Expression> a = flux_factor(residual, physical::first_flux_block);
  const Expression rest = without_flux(residual, physical::first_flux_block);
  if (!a || std::ranges::any_of(physical::jets_in(residual), &Jet::is_derivative) ||
      statement.residuals.size() > 1 || (a->is(0) && !physical::is_affine(rest))) {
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

}  // namespace lsfem::detail
