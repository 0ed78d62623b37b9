#include "solver/first_guess.hpp"

#include <algorithm>

#include "solver/auxiliary.hpp"

namespace lsfem::detail {
namespace {

/// The root nearest to zero at which `surplus` falls, so that the state is stable; positive ones first.
double falling_root(const std::function<double(double)>& surplus) {
  for (const double sign : {1.0, -1.0}) {
    double inner = 0;
    // Where the data are not defined, as below the ambient in (u - 300)^1.25, the root lies further out.
    const auto is_short = [&](double level) { return !(sign * surplus(level) <= 0); };
    bool rises_inside = is_short(0);
    for (int exponent = -100; exponent <= 100; ++exponent) {
      double outer = std::ldexp(sign, exponent);
      const bool rises_outside = is_short(outer);
      if (rises_inside && !rises_outside) {
        for (int halving = 0; halving < 40; ++halving)
          (is_short((inner + outer) / 2) ? inner : outer) = (inner + outer) / 2;
        return outer;
      }
      inner = outer;
      rises_inside = rises_outside;
    }
  }
  return 0;
}

}  // namespace

double typical_level(const Problem& problem, const Space& space) {
  const CellMap map = map_of(space.mesh());
  Sampler sampler(space, rules_of({Quadrature::gauss, 2}));
  if (problem.has_dirichlet()) {
    std::array<double, 2> sums = {0, 0};
    for (const auto& [condition, sides] : problem.conditions) {
      if (!condition.is_dirichlet) continue;
      const auto part = sampler.integrals(make_batches(space.mesh(), sides),
                                          {condition.value * map.facet_measure, map.facet_measure});
      sums = {sums[0] + part[0], sums[1] + part[1]};
    }
    return sums[0] / sums[1];
  }
  return falling_root([&](double level) {
    const auto at_level = [&](const Expression& data) { return substitute(data, symbol::unknown, level); };
    const Expression supply = at_level(problem.equation.source - problem.equation.reaction * level);
    double surplus = sampler.integral(problem.domain->cells, supply * map.cell_measure);
    for (const auto& [condition, sides] : problem.conditions) {
      surplus -= sampler.integral(make_batches(space.mesh(), sides),
                                  at_level(condition.outflow()) * map.facet_measure);
    }
    return surplus;
  });
}

LocalVector first_guess(const Problem& problem, const Settings& settings, const Space& space, double level) {
  LocalVector state(space.local_size());
  set_level(space, level, state);
  if (!problem.has_dirichlet()) return state;
  Problem laplace = problem;
  laplace.equation = {};
  for (BoundaryCondition& part : laplace.conditions) {
    if (!part.condition.is_dirichlet) part.condition = {.is_dirichlet = false};
  }
  const auto extend = [&] {
    Auxiliary extension(laplace, settings, space, state);
    extension.solve();
    extension.copy_u(state);
  };
  extend();
  if (CoefficientBounds(problem, space, equation_rule(space.mesh(), settings), state).is_admissible())
    return state;
  laplace.equation.source = substitute(problem.equation.source, symbol::unknown, level);
  extend();
  return state;
}

}  // namespace lsfem::detail
