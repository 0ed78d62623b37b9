#include "operator/discrete_system.hpp"

#include <algorithm>

namespace lsfem::detail {
namespace {

/// In a space that is not rational, the denominator of NURBS is 1. It would cost several steps at each point.
void drop_denominator(Integrand& integrand) {
  const auto drop = [](Expression& expression) {
    expression = substitute(expression, [](int number) -> std::optional<Expression> {
      if (number < symbol::inverse_weight || number > symbol::weight_slope(2)) return std::nullopt;
      return number == symbol::inverse_weight ? 1 : 0;
    });
  };
  drop(integrand.weak);
  for (Integrand::Divergence& term : integrand.divergences) {
    std::ranges::for_each(term.flux, drop);
    drop(term.factor);
  }
}

}  // namespace

DiscreteSystem::DiscreteSystem(const Space& space, Quadrature quadrature, std::vector<Integral> integrals,
                               Constraints constraints, bool definite)
    : quadrature_(quadrature), evaluator_(space, rules_of(quadrature)), constraints_(std::move(constraints)) {
  set_integrals(std::move(integrals), definite);
}

void DiscreteSystem::set_integrals(std::vector<Integral> integrals, bool definite) {
  integrals_ = std::move(integrals);
  definite_ = definite;
  compiled_.clear();
  for (Integral& integral : integrals_) {
    if (!space().is_rational()) drop_denominator(integral.integrand);
    const auto coefficients = residual_coefficients(integral.integrand, integral.measure);
    compiled_.push_back({Program(values_of(coefficients)), coefficients,
                         Program({integral.measure * integral.integrand.functional()})});
    for (const Integrand::Divergence& term : integral.integrand.divergences)
      compiled_.back().divergences.emplace_back(term, evaluator_, gradients_);
  }
}

bool DiscreteSystem::is_minimisation() const {
  return std::ranges::all_of(integrals_,
                             [](const Integral& integral) { return integral.integrand.weak.is(0); });
}

bool DiscreteSystem::has_frozen_weights() const {
  return std::any_of(integrals_.begin(), integrals_.end(), [](const Integral& integral) {
    return !jets_in(integral.integrand.functional() + integral.integrand.weak, symbol::Role::frozen).empty();
  });
}

JetSet DiscreteSystem::residual_at_points(int integral, const Batch& batch, const LocalVector& current,
                                          std::vector<Pack>& jets) {
  const auto columns = evaluator_.run(compiled_[integral].residual, batch, state(current));
  const std::vector<double>& weights = evaluator_.rule(batch).weights;
  evaluator_.make_room(batch, jets);
  JetSet given;
  for (int c = 0; c < count(columns); ++c) {
    given.set(compiled_[integral].coefficients[c].row);
    Pack* row = &jets[compiled_[integral].coefficients[c].row * weights.size()];
    for (int q = 0; q < count(weights); ++q) row[q] = weights[q] * columns[c][q];
  }
  for (DivergenceTerm& term : divergences(integral))
    term.add_residual(batch, state(current), jets.data(), given);
  return given;
}

LocalVector DiscreteSystem::reactions(const LocalVector& current) {
  LocalVector sums(space().local_size());
  std::vector<Pack> jets;
  for (int k = 0; k < count(integrals_); ++k) {
    if (integrals_[k].collocation) integrals_[k].collocation->add_residual(current, sums);
    for (const Batch& batch : integrals_[k].batches) {
      const JetSet given = residual_at_points(k, batch, current, jets);
      evaluator_.integrate(batch, jets, given, sums);
    }
  }
  space().sum_over_ranks(sums);
  return sums;
}

void DiscreteSystem::residual(const LocalVector& current, std::span<double> result) {
  std::copy_n(reactions(current).begin(), result.size(), result.begin());
  constraints_.reduce(result);
}

double DiscreteSystem::functional(const LocalVector& current) {
  double total = 0;
  for (int k = 0; k < count(integrals_); ++k) {
    for (const Batch& batch : integrals_[k].batches) {
      const Column density = evaluator_.run(compiled_[k].functional, batch, state(current))[0];
      const Pack sum = weighted_sum(density, evaluator_.rule(batch).weights);
      for (int lane = 0; lane < batch.size; ++lane) total += sum[lane];
    }
  }
  return space().communicator().sum(total);
}

}  // namespace lsfem::detail
