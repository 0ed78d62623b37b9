#include "api/scalar_forms.hpp"

namespace lsfem::detail {
namespace {

using physical::Jet;

Expression with_unknown(const Expression& expression) {
  return substitute(expression, u_jet.number(), Expression::variable(symbol::unknown));
}

Expression without_flux(Expression expression) {
  for (int d = 0; d < 3; ++d) expression = substitute(expression, flux_jet(d).number(), 0);
  return expression;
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

}  // namespace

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

}  // namespace lsfem::detail
