#include "study/rates.hpp"

#include <algorithm>

namespace lsfem::detail {
namespace {

/// The k with now / before = growth^k.
Run::Number exponent(const Run::Number& now, const Run::Number& before, double growth) {
  if (!now || !before || !(*now > 0 && *before > 0)) return std::nullopt;
  return std::log(*now / *before) / std::log(growth);
}

bool differ_in_steps(const Run& a, const Run& b) {
  return a.series == b.series && a.degree == b.degree && a.cells == b.cells && a.time_step &&
         a.time_steps != b.time_steps;
}

double step_ratio(const Run& before, const Run& now) {
  return static_cast<double>(before.time_steps.value_or(1)) / now.time_steps.value_or(1);
}

}  // namespace

void add_rates_of_change(std::vector<Run>& runs, const std::function<double(int, int)>& distance) {
  for (int k = 2; k < count(runs); ++k) {
    if (!differ_in_steps(runs[k - 2], runs[k - 1]) || !differ_in_steps(runs[k - 1], runs[k])) continue;
    const double ratio = step_ratio(runs[k - 1], runs[k]);
    constexpr double same_ratio = 0.1;  // else the differences do not shrink as the errors do
    if (std::abs(step_ratio(runs[k - 2], runs[k - 1]) / ratio - 1) > same_ratio) continue;
    const double before = distance(k - 2, k - 1);
    runs[k].rate_change = exponent(distance(k - 1, k), before, ratio);
  }
}

void add_rates(const std::vector<Run>& earlier, Run& run) {
  if (run.adapt_step == 0) return;
  const auto latest = [&](bool same_degree) {
    return std::find_if(earlier.rbegin(), earlier.rend(), [&](const Run& other) {
      return other.series == run.series && other.time_step.value_or(0) == run.time_step.value_or(0) &&
             (other.degree == run.degree) == same_degree && (other.cells == run.cells) != same_degree;
    });
  };
  const auto compare = [&](const Run& coarser, double shrinkage) {
    run.rate_l2 = exponent(run.error_l2, coarser.error_l2, shrinkage);
    run.rate_h1 = exponent(run.error_h1, coarser.error_h1, shrinkage);
    run.rate_flux = exponent(run.error_flux, coarser.error_flux, shrinkage);
    run.rate_estimate = exponent(run.estimate, coarser.estimate, shrinkage);
  };
  if (!earlier.empty() && differ_in_steps(earlier.back(), run)) {
    compare(earlier.back(), step_ratio(earlier.back(), run));
    run.rate_estimate = std::nullopt;                              // it does not see the steps' error
  } else if (run.adapt_step && run.highest_degree > run.degree) {  // the cells no longer tell the size
    compare(earlier.back(),
            std::pow(static_cast<double>(earlier.back().unknowns) / static_cast<double>(run.unknowns),
                     1.0 / run.dimension));
  } else if (const auto coarser = latest(true); coarser != earlier.rend()) {
    const double shrinkage =
        std::pow(static_cast<double>(coarser->cells) / static_cast<double>(run.cells), 1.0 / run.dimension);
    compare(*coarser, shrinkage);
    run.condition_growth_h = exponent(run.condition, coarser->condition, 1 / shrinkage);
  }
  if (const auto lower = latest(false); lower != earlier.rend() && !run.adapt_step) {
    run.condition_growth_p =
        exponent(run.condition, lower->condition, static_cast<double>(run.degree) / lower->degree);
  }
}

}  // namespace lsfem::detail
