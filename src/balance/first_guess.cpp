#include "balance/first_guess.hpp"

#include "solver/first_guess.hpp"

namespace lsfem::detail::balance {
namespace {

/// The integral of data, as a function of a constant u. A search for its root takes about 150 values, so the
/// mesh is visited only once unless the data depend on both u and the position. Collective.
class IntegralAtLevel {
 public:
  IntegralAtLevel(Sampler& sampler, const Mesh& mesh, std::vector<Batch> batches, Expression data,
                  Expression measure)
      : sampler_(sampler),
        mesh_(mesh),
        batches_(std::move(batches)),
        data_(std::move(data)),
        measure_(std::move(measure)) {
    if (!holds_unknown(data_)) {
      constant_ = sampler.integral(batches_, data_ * measure_);
      return;
    }
    const std::vector<double> measures = sampler.cell_integrals(batches_, {measure_})[0];
    for (int c = 0; c < count(measures); ++c) {
      if (measures[c] > 0) region_measures_[mesh.cells[c].region_label] += measures[c];
    }
  }

  double operator()(double level) const {
    if (constant_) return *constant_;
    const Expression value = with_unknown_as(data_, level);
    if (!variables(value).empty() && variables(value) != std::vector{symbol::region})
      return sampler_.integral(batches_, value * measure_);
    double sum = 0;
    for (const auto& [label, measure] : region_measures_)
      sum += measure * evaluate(substitute(value, symbol::region, label), {Point{}})[0];
    return mesh_.communicator.sum(sum);
  }

 private:
  Sampler& sampler_;
  const Mesh& mesh_;
  std::vector<Batch> batches_;
  Expression data_;
  Expression measure_;
  std::optional<double> constant_;
  std::map<int, double> region_measures_;  // on this rank
};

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
  for (const auto& [condition, sides, part, is_interface_source] : problem.conditions) {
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
  const Expression supply =
      problem.equation.source - problem.equation.reaction * Expression::variable(symbol::unknown);
  std::vector<IntegralAtLevel> terms;
  terms.emplace_back(sampler, space.mesh(), discrete.batching().cells(), supply, map.cell_measure);
  for (const auto& [condition, sides, part, is_interface_source] : problem.conditions)
    terms.emplace_back(sampler, space.mesh(), discrete.batching().on(sides), -condition.outflow(),
                       map.facet_measure);
  return falling_root([&](double level) {
    double surplus = 0;
    for (const IntegralAtLevel& term : terms) surplus += term(level);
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

}  // namespace lsfem::detail::balance
