#include "equilibration/output_bound.hpp"

#include "space/evaluator.hpp"

namespace lsfem::detail {
namespace {

Expression with_jets(const Expression& term, const std::function<Expression(int)>& jet) {
  return substitute(term, [&](int number) {
    return symbol::is_jet(symbol::Role::state, number) ? std::optional(jet(number)) : std::nullopt;
  });
}

/// The law whose residual at u + t z is R + t R*. Only convection makes the two linear parts differ.
BalanceLaw combined(const Space& space, const Equilibrated& primal, const Equilibrated& adjoint, double t) {
  std::map<int, Expression> of_z;
  const auto given_jet = [&](int number) {
    if (!of_z.contains(number))
      of_z[number] = given(borrowed(space), borrowed(adjoint.values), Expression::variable(number));
    return of_z[number];
  };
  const auto zero = [](int /*number*/) { return Expression(); };
  const auto sum = [&](const Expression& own, const Expression& other, bool differs) {
    return own +
           t * (differs ? with_jets(other - own, given_jet) + with_jets(own, zero) : with_jets(other, zero));
  };
  BalanceLaw law = primal.law;
  const bool has_convection = !square(law.velocity).is(0);
  for (int d = 0; d < 3; ++d) law.flux[d] = sum(law.flux[d], adjoint.law.flux[d], false);
  law.net_source = sum(law.net_source, adjoint.law.net_source, has_convection);
  for (int k = 0; k < count(law.walls); ++k)
    law.walls[k].outflow = sum(law.walls[k].outflow, adjoint.law.walls[k].outflow, has_convection);
  law.dirichlet.clear();
  return law;
}

}  // namespace

// What u misses of the Dirichlet data is the trace of a function with the norm `missed`. It moves R by at
// most that and its drift, and R*(e) by at most that times |R*|.
Interval bound_remainder(const Batching& batching, const Space& space, const Equilibrated& primal,
                         const Equilibrated& adjoint, const std::vector<bool>& is_relaxed) {
  const double own = norm_of(space, primal.bound.cell_squares);
  const double other = norm_of(space, adjoint.bound.cell_squares);
  if (own == 0 || other == 0) return {0, 0};
  const double missed = norm_of(space, primal.bound.dirichlet_squares);
  const auto one_side = [&](double t) {
    LocalVector values = primal.values;
    for (int k = 0; k < count(values); ++k) values[k] += t * adjoint.values[k];
    const ErrorBound bound =
        bound_error(batching, space, combined(space, primal, adjoint, t), values, is_relaxed);
    return std::pow(norm_of(space, bound.cell_squares) + missed + primal.bound.drift, 2) / (4 * std::abs(t)) +
           missed * other;
  };
  return {-one_side(-own / other), one_side(own / other)};
}

}  // namespace lsfem::detail
