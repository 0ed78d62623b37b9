#include "balance/nonlinear_terms.hpp"

namespace lsfem::detail::balance {
namespace {

/// The slope of a loss in u, as far as it damps u at both ends of a step.
Expression restoring_slope(const Expression& loss) {
  const Expression slope = at_u(derivative(loss, symbol::unknown));
  const Expression least = min(slope, frozen(slope));
  return select(less(0, least), least, 0);
}

}  // namespace

// With the shift a, an error e in a source moves u by e / (a c). One in a flux through the boundary is spread
// over the depth sqrt(mu / (a c)), or over the whole body if that is thinner. A relative error in the
// diffusion is one in the change of u. Under Dirichlet data, a step that is long beside c L^2 / mu ends near
// the steady state, whichever way it takes.
std::vector<Dynamics::Term> nonlinear_terms(const Problem& problem, const DiscreteProblem& discrete) {
  if (!problem.is_nonlinear()) return {};
  const Equation& equation = problem.equation;
  const Mesh& mesh = discrete.domain().mesh;
  const Expression u = Expression::variable(symbol::unknown);
  const ScalarField field = fields_on(mesh).add_scalar("u");
  const Expression capacity = at_u(equation.capacity);
  const Expression diffusion = abs(at_u(equation.diffusion.size()));
  const Expression least = min(capacity, frozen(capacity));
  // Where there is no capacity, diffusion alone holds u back.
  const Expression inertia = select(least, Expression::variable(symbol::shift) * least,
                                    diffusion / square(discrete.domain().length));
  const Expression lasting = problem.dirichlet_data().empty()
                                 ? 1
                                 : square(inertia / (inertia + diffusion / square(discrete.domain().length)));
  const Expression loss = equation.reaction * u - equation.source;
  std::vector<Dynamics::Term> terms = {{at_u(loss), {1 / (inertia + restoring_slope(loss))}, {}, lasting}};
  for (const Expression& entry : equation.diffusion.entries())
    terms.push_back({at_u(entry), {(field.value - frozen(field.value)) / diffusion}});
  for (int d = 0; d < 3; ++d) terms.push_back({at_u(equation.velocity[d]), {field.gradient[d] / inertia}});
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()));
  for (const auto& [condition, sides, part, is_interface_source] : problem.conditions) {
    if (condition.is_dirichlet || !condition.is_nonlinear()) continue;
    const double thickness = sampler.integral(discrete.domain().cells, map_of(mesh).cell_measure) /
                             sampler.integral(make_batches(mesh, sides), map_of(mesh).facet_measure);
    const Expression stiffness =
        min(inertia * thickness, sqrt(inertia * diffusion)) + restoring_slope(condition.outflow());
    terms.push_back({at_u(condition.outflow()), {1 / stiffness}, sides, lasting});
  }
  return terms;
}

}  // namespace lsfem::detail::balance
