// The error bound is a theorem about exact integrals. This shows that the quadrature is close enough to them,
// and refines it where it is not:
//
// - The weights of the bound's squares, 1 / mu, 1 / r and 1 / det J, and 1 / A and 1 / H on facets, are
//   smooth on each box of each rule.
// - Each datum is a polynomial that the rule resolves, but for a remainder that is small beside the estimate.
//
// Both are shown by intervals, so no feature can hide between the points.
#pragma once

#include "equilibration/error_bound.hpp"

namespace lsfem::detail {

class Premises {
 public:
  /// Starts from the rules of the solve, and keeps them if no bound `is_wanted`. Collective.
  Premises(const Batching& batching, const Space& space, const BalanceLaw& data, bool is_wanted);

  /// For the flux and the bound.
  [[nodiscard]] const Batching& batching() const { return refined_ ? *refined_ : first_; }
  /// Whether the rules had to be refined for an estimate of this size, which must then be found again.
  /// Collective.
  bool refine_for(double estimate, double relative_estimate, const ErrorBound& bound);
  [[nodiscard]] bool are_shown() const { return are_shown_; }
  /// Whether all integrands are polynomials.
  [[nodiscard]] bool is_exact() const { return is_exact_; }
  /// Raises the bound by what the rules may still miss.
  void allow_for_quadrature(ErrorBound& bound) const;
  /// The most that this multiplies a cell's square by, if not all integrands are polynomials. Collective.
  [[nodiscard]] double largest_allowance() const;

 private:
  bool refine(double tolerance, std::span<const double> source_remainders);

  const Batching& first_;
  const Space& space_;
  BoundData data_;
  std::optional<Batching> refined_;
  std::vector<double> diffusions_;  // at the cells' centres
  std::map<int, double> factors_;   // as in `Distortion`
  double tolerance_ = HUGE_VAL;     // of the last estimate
  bool are_shown_;
  bool has_varying_data_ = false;
  bool is_exact_ = false;  // all integrands are polynomials
};

}  // namespace lsfem::detail
