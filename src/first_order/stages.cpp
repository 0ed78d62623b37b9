#include "first_order/stages.hpp"

#include <set>

#include "base/error.hpp"
#include "first_order/policy.hpp"
#include "system/physical.hpp"
#include "system/smooth_tests.hpp"
#include "time/nonlinear_term.hpp"
#include "time/schedule.hpp"

namespace lsfem::detail::first_order {
Stages::Stages(System system)
    : system_(std::move(system)), latest_(system_), has_steady_matrix_(!system_.is_nonlinear()) {
  dynamics_.accept = std::bind_front(&Stages::accumulate, this);
  std::set<int> moving;
  for (System::Equation& equation : system_.equations) {
    has_steady_matrix_ &= !depends_on(equation.weight, symbol::time);
    for (const Expression& residual : equation.residuals) {
      dynamics_.data.push_back(residual);
      for (const physical::Jet& jet : physical::jets_in(residual)) {
        has_steady_matrix_ &= !depends_on(derivative(residual, jet.number()), symbol::time);
        if (!depends_on(residual, jet.past())) continue;
        moving.insert(system_.fields.field_of(jet.block));
        if (equation.stored < 0) equation.stored = system_.fields.field_of(jet.block);
      }
    }
    if (!equation.key.empty() && equation.stored < 0 && !is_flux_balance(equation))
      dynamics_.noise = [this](const LocalVector& state) { return noise(state); };
  }
  for (const System::Fixed& part : system_.fixed) dynamics_.data.push_back(part.data.value);
  for (const int field : moving) {
    const Fields::Description& description = system_.fields.descriptions()[field];
    dynamics_.fields.push_back({description.first_block, description.first_block + description.blocks});
  }
  if (moving.empty())
    throw input_error("{} needs dt() of a field in some equation, and this system has none",
                      Setting::time_end);
  for (const System::Equation& equation : system_.equations) {
    for (const Expression& residual : equation.residuals) {
      if (!physical::is_affine(residual))
        dynamics_.terms.push_back(nonlinear_term(residual, equation.sides, system_.fields, moving));
    }
  }
}

bool Stages::smooth(System& system, const DiscreteProblem& discrete, const LocalVector& state) const {
  bool has_tests = false;
  for (System::Equation& equation : system.equations) {
    const auto width_of = [&](const Expression& margin) {
      if (physical::jets_in(margin).empty()) return 0.0;
      has_tests = true;
      double size = 0;
      for (const LocalVector* values : {&first_, &state}) {
        size =
            std::max(size, Sampler(discrete.space(), rules_of(discrete.quadrature()), {values})
                               .range(discrete.batching().on(equation.sides), system.fields.pull_back(margin))
                               .magnitude());
      }
      return TimeSettings().tolerance * size;
    };
    for (Expression& residual : equation.residuals) residual = with_smooth_tests(residual, width_of);
  }
  return has_tests;
}

// A comparison of the fields, as in if(u < 0, a, b), may leave a stage without a solution. If smoothing it
// gives one, all later stages are smoothed too.
std::string Stages::solve(const Stage& stage, DiscreteProblem& discrete, LocalVector& state) {
  time_ = stage.time;
  discrete_ = &discrete;
  if (std::exchange(shift_, stage.shift) != stage.shift || !has_steady_matrix_) weighting_.reset();
  latest_ = system_.bound(bindings_at(stage, discrete.space(), system_.fields, dynamics_.fields));
  if (dynamics_.terms.empty()) return minimise_stage(latest_, stage, discrete, state, weighting_);
  if (!stage.base.values) first_ = state;
  const LocalVector guess = state;
  if (is_smoothed_) smooth(latest_, discrete, state);
  std::string failure = minimise_stage(latest_, stage, discrete, state, weighting_);
  if (failure.empty() || is_smoothed_ || !smooth(latest_, discrete, guess)) return failure;
  state = guess;
  if (!minimise_stage(latest_, stage, discrete, state, weighting_).empty()) return failure;
  is_smoothed_ = !stage.is_trial;
  if (is_smoothed_)
    discrete.console().line(
        fmt::format("note: the tests on the fields are smoothed over {:g} % of their range",
                    100 * TimeSettings().tolerance));
  return "";
}

// The weight of a flux balance is the time step, so the state changes by this much with the logarithm of the
// step, however short that is.
LocalVector Stages::noise(const LocalVector& state) const {
  LocalVector sum(state.size());
  for (int k = 0; k < count(latest_.equations) && weighting_; ++k) {
    if (!is_flux_balance(latest_.equations[k])) continue;
    if (const auto response = respond(*discrete_, equation_integrals(latest_, *weighting_, *discrete_, 1, k),
                                      state, policy::forcing_term))
      std::ranges::transform(sum, response->change, sum.begin(), std::plus());
  }
  return sum;
}

void Stages::accumulate(double step, const LocalVector& state) {
  if (!system_.has_laws()) return;
  const System without_storage = steady();
  for (int k = 0; k < count(latest_.equations); ++k) {
    if (const System::Equation& law = latest_.equations[k]; !law.key.empty())
      losses_[law.key].add({latest_, law, *discrete_, state, &without_storage.equations[k]}, step);
  }
}

Minimum Stages::conclude(Result& result) const {
  Minimum minimum = assess(latest_, steady(), weighting_.value_or(Weighting()), result);
  result.squared_sizes = minimum.weighting.squared_sizes;
  for (auto& [key, imbalance] : result.run.conservation)
    imbalance = losses_.contains(key) ? losses_.at(key).imbalance(result.space().communicator()) : 0;
  return minimum;
}

}  // namespace lsfem::detail::first_order
