#include "study/rates.hpp"

#include <algorithm>

namespace lsfem::detail {
namespace {

/// The k with now / before = growth^k.
Run::Number exponent(const Run::Number& now, const Run::Number& before, double growth) {
  if (!now || !before || !(*now > 0 && *before > 0)) return std::nullopt;
  return std::log(*now / *before) / std::log(growth);
}

}  // namespace

void add_rates(const std::vector<Run>& earlier, Run& run) {
  if (run.adapt_step == 0) return;
  const auto latest = [&](bool same_degree) {
    return std::find_if(earlier.rbegin(), earlier.rend(), [&](const Run& other) {
      return other.series == run.series && (other.degree == run.degree) == same_degree &&
             (other.cells == run.cells) != same_degree;
    });
  };
  if (const auto coarser = latest(true); coarser != earlier.rend()) {
    const double shrinkage =
        std::pow(static_cast<double>(coarser->cells) / static_cast<double>(run.cells), 1.0 / run.dimension);
    run.rate_l2 = exponent(run.error_l2, coarser->error_l2, shrinkage);
    run.rate_h1 = exponent(run.error_h1, coarser->error_h1, shrinkage);
    run.rate_flux = exponent(run.error_flux, coarser->error_flux, shrinkage);
    run.rate_estimate = exponent(run.estimate, coarser->estimate, shrinkage);
    run.condition_growth_h = exponent(run.condition, coarser->condition, 1 / shrinkage);
  }
  if (const auto lower = latest(false); lower != earlier.rend() && !run.adapt_step) {
    run.condition_growth_p =
        exponent(run.condition, lower->condition, static_cast<double>(run.degree) / lower->degree);
  }
}

}  // namespace lsfem::detail
