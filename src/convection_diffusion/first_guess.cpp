#include "convection_diffusion/first_guess.hpp"

#include <algorithm>

#include "solver/first_guess.hpp"

namespace lsfem::detail::convection_diffusion {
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

double ambient_level(const Problem& problem, const DiscreteProblem& discrete) {
  if (!problem.dirichlet_data().empty()) return typical_level(problem, discrete);
  const Expression ds = map_of(discrete.domain().mesh).facet_measure;
  Sampler sampler(discrete.space(), rules_of({Quadrature::gauss, 2}));
  std::array<double, 2> sums = {0, 0};
  for (const auto& [condition, sides, part, is_sheet] : problem.conditions) {
    if (condition.fixes_flux()) continue;
    const auto own =
        sampler.integrals(discrete.batching().on(sides), {condition.value * ds, condition.transfer * ds});
    sums = {sums[0] + own[0], sums[1] + own[1]};
  }
  return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

double typical_level(const Problem& problem, const DiscreteProblem& discrete) {
  const Space& space = discrete.space();
  const CellMap map = map_of(space.mesh());
  Sampler sampler(space, rules_of({Quadrature::gauss, 2}));
  if (const std::vector<FacetData> data = problem.dirichlet_data(); !data.empty()) {
    std::array<double, 2> sums = {0, 0};
    for (const auto& [sides, value] : data) {
      const auto part =
          sampler.integrals(discrete.batching().on(sides), {value * map.facet_measure, map.facet_measure});
      sums = {sums[0] + part[0], sums[1] + part[1]};
    }
    return sums[0] / sums[1];
  }
  return falling_root([&](double level) {
    const auto at_level = [&](const Expression& data) { return with_unknown_as(data, level); };
    const Expression supply = at_level(problem.equation.source - problem.equation.reaction * level);
    double surplus = sampler.integral(discrete.batching().cells(), supply * map.cell_measure);
    for (const auto& [condition, sides, part, is_sheet] : problem.conditions) {
      surplus -=
          sampler.integral(discrete.batching().on(sides), at_level(condition.outflow()) * map.facet_measure);
    }
    return surplus;
  });
}

void set_level(const Space& space, double level, LocalVector& state) {
  std::fill_n(state.begin(), space.block_begin(1), level);
  space.update_ghosts(state);
}

void set_first_guess(const Problem& problem, const DiscreteProblem& discrete, double level,
                     LocalVector& state) {
  set_level(discrete.space(), level, state);
  const std::vector<FacetData> data = problem.dirichlet_data();
  if (data.empty()) return;
  const Settings settings = discrete.settings().beside();
  extend_harmonically(discrete, settings, 0, data, 0, state);
  if (holds_unknown_slope(problem.equation.diffusion.size()) ||
      !CoefficientBounds(problem, discrete, state).is_admissible())
    extend_harmonically(discrete, settings, 0, data, with_unknown_as(problem.equation.source, level), state);
}

}  // namespace lsfem::detail::convection_diffusion
