#include "system/convection_diffusion.hpp"

#include "system/physical.hpp"

namespace lsfem::detail {

Equation Equation::transformed(const std::function<Expression(const Expression&)>& change) const {
  return {diffusion.transformed(change),
          {{change(velocity[0]), change(velocity[1]), change(velocity[2])}},
          change(reaction),
          change(source),
          change(capacity),
          change(storage),
          change(inertia)};
}

bool Equation::is_nonlinear() const {
  return holds_unknown(diffusion.size() + square(velocity) + reaction + source + capacity);
}

Expression Equation::reaction_slope() const {
  return derivative(reaction * Expression::variable(symbol::unknown) - source, symbol::unknown);
}

Expression at_u(const Expression& data) {
  return with_unknown_as(data, block_value(1, 0), [](symbol::Slope slope) {
    return Fields(slope.dimension - slope.codimension, slope.codimension)
        .add_scalar("u")
        .gradient[slope.direction];
  });
}

bool Condition::is_nonlinear() const { return holds_unknown(value) || holds_unknown(transfer); }

ConvectionDiffusion::ConvectionDiffusion(Fields fields, const Equation& equation,
                                         const Formulation& formulation, const Basis& basis,
                                         const Scales& scales)
    : formulation_(formulation),
      basis_(basis),
      scales_(scales),
      fields_(std::move(fields)),
      u_(fields_.add_scalar("u")),
      w_(),
      equation_(equation.transformed(at_u)),
      reaction_slope_(at_u(equation.reaction_slope())),
      has_enthalpy_(holds_unknown(equation.capacity)) {
  w_.value = flux_of_u();
  w_.divergence = net_source();
  if (!formulation.solves_u_alone()) add_flux_field();
}

void ConvectionDiffusion::add_flux_field() {
  w_ = fields_.add_vector("flux", formulation_.flux, flux_unit());
}

std::vector<Family> ConvectionDiffusion::blocks(int dimension, const Formulation& formulation) {
  return ConvectionDiffusion(Fields(dimension), {}, formulation, {}, {}).fields().blocks();
}

void ConvectionDiffusion::give_jets(Fields& posed) const {
  posed.set_jets(0, {u_.value, u_.gradient[0], u_.gradient[1], u_.gradient[2]});
  posed.set_jets(physical::first_flux_block, {w_.divergence, w_.value[0], w_.value[1], w_.value[2]});
}

Expression ConvectionDiffusion::net_source() const {
  return equation_.source - dot(equation_.velocity, u_.gradient) - equation_.reaction * u_.value -
         equation_.storage;
}

// In gls the coefficients that multiply the test function are not varied. Otherwise a velocity or
// diffusion that depends on u would give v = 1 a least-squares term, and the method would not conserve. For
// the same reason ls under a capacity that depends on u tests the storage with v itself.
void ConvectionDiffusion::add_square(Integrand& integrand, const Expression& residual,
                                     const Expression& variation, const Expression& weight) const {
  const bool is_ls = formulation_.method == Method::ls;
  if (is_ls && !has_enthalpy_) return integrand.minimise(residual, weight);
  integrand.weak += (is_ls ? 1 : formulation_.gls_delta) * weight * residual * variation;
  integrand.watched += weight * square(residual);
}

Streamlines ConvectionDiffusion::streamlines() const {
  return {fields_.map(), basis_, equation_.diffusion, equation_.velocity, reaction_slope_};
}

Integrand ConvectionDiffusion::interior() const {
  const Conductivity& mu = equation_.diffusion;
  const Conductivity held = mu.transformed(frozen<Expression>);
  const VectorExpression& b = equation_.velocity;
  Integrand integrand;
  if (formulation_.method != Method::ls)
    integrand.weak = mu.form(tested(u_.gradient), u_.gradient) - net_source() * tested(u_.value);
  if (formulation_.method == Method::split && !square(b).is(0))
    streamlines().add_term(integrand, flux_of_u(), net_source(), tested(u_.gradient), formulation_.gls_delta);
  if (formulation_.solves_u_alone()) return integrand;
  const VectorExpression law = held.whitened(w_.value + mu * u_.gradient);
  const VectorExpression tested_law = held.whitened(tested(w_.value) + held * tested(u_.gradient));
  const Expression law_weight = 1 / (frozen(mu.size()) * flux_unit());
  for (int d = 0; d < 3; ++d) add_square(integrand, law[d], tested_law[d], law_weight);
  // Rud writes the convection with the flux.
  const VectorExpression gradient = formulation_.is_plain() ? (-1 / mu.size()) * w_.value : u_.gradient;
  add_square(
      integrand,
      w_.divergence + dot(b, gradient) + equation_.reaction * u_.value + equation_.storage - equation_.source,
      tested(w_.divergence) + dot(frozen(b), tested(gradient)) +
          (frozen(reaction_slope_) + (formulation_.method == Method::ls ? 1 / balance_weight() : 0)) *
              tested(u_.value),
      balance_weight());
  return integrand;
}

Integrand ConvectionDiffusion::boundary(const Condition& condition, bool flux_is_fixed) const {
  const Expression outflow = at_u(condition.outflow());
  Integrand integrand;
  if (formulation_.method != Method::ls) integrand.weak = outflow * tested(u_.value);
  if (formulation_.solves_u_alone() || flux_is_fixed) return integrand;
  const Expression normal_flux = dot(w_.value, fields_.map().normal);
  const Expression slope = frozen(at_u(derivative(condition.outflow(), symbol::unknown)));
  // This weight cancels the boundary term that couples u and w in the rest of the functional.
  add_square(integrand, normal_flux - outflow, tested(normal_flux) - slope * tested(u_.value),
             1 / (flux_unit() * transfer(condition)));
  return integrand;
}

// By Green's formula, the flux law's part of the equation for u holds the boundary term of w . n. This
// replaces it by the data.
Integrand ConvectionDiffusion::weak_boundary(const Condition& condition) const {
  if (formulation_.method != Method::ls) return boundary(condition, true);
  Integrand integrand;
  integrand.weak =
      (at_u(condition.outflow()) - dot(w_.value, fields_.map().normal)) * tested(u_.value) / flux_unit();
  return integrand;
}

Expression ConvectionDiffusion::transfer(const Condition& condition) const {
  // Biot numbers, A L / mu. Where the slope is only a guess, or nothing at all, a stiff weight would do harm;
  // else the weight 1 / A need only stay within what a factorisation can resolve.
  constexpr double least_guessed_biot = 1;
  constexpr double least_known_biot = 1e-8;
  const double least_biot =
      condition.is_nonlinear() || condition.transfer.is(0) ? least_guessed_biot : least_known_biot;
  const Expression slope = frozen(at_u(derivative(condition.outflow(), symbol::unknown)));
  return max(abs(slope), least_biot * scales_.diffusion / scales_.length);
}

Expression ConvectionDiffusion::cell_time() const {
  const Expression p = cell_degree(basis_.degree);
  const Expression steps = p - basis_.continuity;  // the dofs that a cell adds along a line
  Expression diffusive_rate;                       // mu / h^2
  for (const VectorExpression& row : fields_.map().inverse)
    diffusive_rate = max(diffusive_rate, frozen(equation_.diffusion.form(row, row, steps * steps)));
  return 1 / (abs(frozen(reaction_slope_)) + streamlines().crossing_rate() + 4 * p * p * diffusive_rate);
}

Expression ConvectionDiffusion::balance_weight() const {
  if (formulation_.is_plain()) return 1;
  const CellMap& map = fields_.map();
  Expression tau = scales_.balance * scales_.length * scales_.length / scales_.diffusion;
  // Under 1 / inertia the functional of a short step falls into Galerkin's for u and one for the flux. A
  // larger weight lets each step trade the storage against the flux law.
  if (!equation_.inertia.is(0)) tau = 1 / (1 / tau + frozen(equation_.inertia));
  if (formulation_.method == Method::gls) tau = cell_time();
  if (formulation_.flux == Family::lagrange || basis_.continuity > 0) return tau;
  // Undoes the Piola map's 1 / det J, without which cells that are not affine lose mass on every mesh.
  return tau * map.cell_measure / Expression::variable(symbol::mean_determinant);
}

Expression ConvectionDiffusion::energy() const {
  const Expression stored = equation_.diffusion.form(u_.gradient, u_.gradient, 1 / flux_unit()) +
                            abs(equation_.reaction) * square(u_.value) / flux_unit();
  return formulation_.method == Method::gls
             ? stored + norm(equation_.velocity) * square(u_.value) / scales_.length
             : stored;
}

}  // namespace lsfem::detail
