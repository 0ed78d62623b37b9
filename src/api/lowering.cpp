#include "api/lowering.hpp"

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

/// As an expression of the coordinates, the region, the normal and `symbol::unknown`.
Expression as_data(const SystemState& system, const Expression& expression) {
  return system.posed.fields.pull_back(with_unknown(expression));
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

Condition as_condition(const SystemState& system, const SystemState::Statement& statement) {
  if (statement.residuals.empty()) return {.is_dirichlet = false};
  const Expression& residual = statement.residuals[0];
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
  const FirstOrderSystem& posed = system.posed;
  if (posed.fields.descriptions().size() > 2 ||
      std::ranges::any_of(posed.equations, [](const auto& equation) { return !equation.sides; }))
    throw input_error(
        "convection_diffusion() must be a system's only equation, for its only field; in a larger system, "
        "write it with equation()");
  if (posed.is_plain ||
      std::ranges::any_of(posed.equations, [](const auto& equation) { return !equation.weight.is(1); }))
    throw input_error("convection_diffusion() chooses all weights; for your own, write it with equation()");
  for (const auto& [variable, value] : system.exact) {
    if (variable != u_jet.number() || holds_call(value))
      throw input_error(
          "with convection_diffusion() the exact flux follows from u, so exact() takes u alone, and no "
          "function()");
  }
}

}  // namespace

PosedProblem lower_to_problem(const SystemState& system) {
  refuse_extras(system);
  const auto data = [&](const Expression& expression) { return as_data(system, expression); };
  PosedProblem problem{system.block_name(0),
                       system.convection_diffusion.value_or(Equation()).transformed(data), system.options};
  for (const SystemState::Statement& statement : system.statements)
    problem.conditions.push_back(
        {statement.claim, {statement.where, statement.sides}, as_condition(system, statement)});
  if (!system.exact.empty()) problem.exact = data(system.exact.begin()->second);
  if (!system.guesses.empty()) problem.guess = data(system.guesses.begin()->second);
  return problem;
}

}  // namespace lsfem::detail
