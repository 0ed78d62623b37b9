#include "first_order/functional.hpp"

#include <numbers>

#include "first_order/policy.hpp"
#include "study/measure.hpp"

namespace lsfem::detail::first_order {
namespace {

/// As many Gauss points as a stable pressure has dofs, but enough for the mean of a derivative.
std::vector<Batch> reduced_batches(const Domain& domain, int degree) {
  std::vector<Batch> batches = domain.cells;
  for (Batch& batch : batches)
    batch.points = is_tensor(batch.shape) ? std::max(degree - 1, degree / 2 + 1) : (degree + 1) / 2;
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
                            !is_flux_balance(system.equations[k]);
    if (is_reduced)
      integrals.push_back({{}, measure_on(domain, {}), reduced_batches(domain, discrete.space().degree())});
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

double relative_change(const System& system, const Weighting& weighting, const DiscreteProblem& discrete,
                       const LocalVector& state, LocalVector change) {
  discrete.remove_means(change);
  const Space& space = discrete.space();
  const Expression dx = measure_on(*system.domain, {});
  Sampler sampler(space, rules_of(discrete.quadrature()), {&change});
  double distance = 0;
  double spread = 0;
  for (int block = 0; block < space.blocks(); ++block) {
    if (space.families()[block] != Family::lagrange) continue;
    const double size = weighting.squared_sizes[system.fields.field_of(block)];
    distance +=
        sampler.integral(system.domain->cells, square(block_value(space.mesh().dimension, block)) * dx) /
        size;
    spread += variance_of(space, state, block) / size;
  }
  return distance == 0 ? 0 : std::sqrt(distance / (spread + distance));
}

double compliance(const System& system, const Weighting& weighting, const Result& result) {
  const Fields& fields = system.fields;
  Integral load = {{}, measure_on(*system.domain, {}), system.domain->cells};
  int number = 0;
  // Irregular, so that no symmetry hides a mode.
  const auto irregular = [&] { return std::fmod(++number * std::numbers::phi, 1); };
  for (int field = 0; field < count(fields.descriptions()); ++field) {
    for (const Expression& component : fields.components(fields.descriptions()[field])) {
      Expression phase = 2 * std::numbers::pi * irregular();
      for (const Expression& x : fields.map().x) phase += (1 + 2 * irregular()) / system.domain->length * x;
      load.integrand.weak +=
          cos(phase) / std::sqrt(weighting.squared_sizes[field]) * tested(fields.pull_back(component));
    }
  }
  const auto response = respond(*result.problem, {load}, result.values, policy::algebraic_share);
  return response ? response->work / result.integrate(1, {}) : HUGE_VAL;
}

}  // namespace lsfem::detail::first_order
