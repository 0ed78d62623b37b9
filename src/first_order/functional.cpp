#include "first_order/functional.hpp"

namespace lsfem::detail::first_order {
namespace {

/// As many Gauss points as a stable pressure has dofs, but enough for the mean of a derivative.
std::vector<Batch> reduced_batches(const Domain& domain, const Space& space) {
  std::vector<Batch> batches = domain.cells;
  for (Batch& batch : batches) {
    const int degree = space.degree_on(batch.kind());
    batch.points = is_tensor(batch.shape) ? std::max(degree - 1, degree / 2 + 1) : (degree + 1) / 2;
  }
  return batches;
}

}  // namespace

std::vector<Integral> equation_integrals(const System& system, const Weighting& weighting,
                                         const DiscreteProblem& discrete, double position,
                                         std::optional<int> only) {
  const auto towards_guess = [&](int number) -> std::optional<Expression> {
    if (!symbol::is_jet(symbol::Role::state, number)) return std::nullopt;
    const Expression jet = Expression::variable(number);
    return frozen(jet) + position * (jet - frozen(jet));
  };
  const Domain& domain = *system.domain;
  std::vector<Integral> integrals = {{{}, measure_on(domain, {}), discrete.batching().cells()}};
  for (int k = 0; k < count(system.equations); ++k) {
    if (only && k != *only) continue;
    const Sides& sides = system.equations[k].sides;
    const Expression weight = weight_of(system, weighting, k, discrete.space().basis());
    if (sides) integrals.push_back({{}, measure_on(domain, sides), discrete.batching().on(sides)});
    const bool is_reduced = weighting.reduced_factor > 0 && !system.equations[k].key.empty() &&
                            system.equations[k].stored < 0 && !is_flux_balance(system.equations[k]);
    if (is_reduced)
      integrals.push_back({{}, measure_on(domain, {}), reduced_batches(domain, discrete.space())});
    for (int r = 0; r < count(system.equations[k].residuals); ++r) {
      Expression residual = system.fields.pull_back(system.equations[k].residuals[r]);
      if (weighting.multipliers.contains(k))
        residual = residual - given_on_cells(weighting.multipliers.at(k)[r]);
      if (position < 1)
        residual = frozen(residual) + (substitute(residual, towards_guess) - frozen(residual)) / position;
      (sides ? integrals.back() : integrals.front()).integrand.minimise(residual, weight);
      if (is_reduced)
        integrals.back().integrand.minimise(
            residual, weighting.reduced_factor * (system.is_plain ? 1 : weighting.weights[k]));
    }
  }
  return integrals;
}

std::optional<Response> respond(DiscreteProblem& discrete, std::vector<Integral> integrals,
                                const LocalVector& state, double tolerance) {
  const Space& space = discrete.space();
  const Constraints& constraints = discrete.system().constraints();
  DiscreteSystem loads(space, discrete.quadrature(), std::move(integrals), constraints, false);
  if (const LocalVector* weights = discrete.system().frozen_state()) loads.freeze(*weights);
  const Owned<Vec> load = make_vector(space.communicator(), space.owned_size());
  const Owned<Vec> answer = make_vector(space.communicator(), space.owned_size());
  loads.residual(state, Entries<double>(load));
  if (!discrete.solver().try_solve(load, answer, tolerance)) return std::nullopt;
  Response response = {{}, 0};
  check(VecDot(load, answer, &response.work));
  space.to_local(Entries<const double>(answer), response.change);
  constraints.expand(response.change);
  return response;
}

}  // namespace lsfem::detail::first_order
