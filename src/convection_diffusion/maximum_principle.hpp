// Bounds on the true u in a run in time, by the comparison principle. A level that starts below the initial
// and boundary values stays below u, if it falls as fast as the sources at that level could lower u; and
// likewise from above. After a step in the data the discrete u undershoots for a while, and a diffusion of
// 1 + u turns negative there. Data that are read at u clipped to the bounds pose the same problem, and stay
// defined.
#pragma once

#include "convection_diffusion/problem.hpp"

namespace lsfem::detail::convection_diffusion {

/// What takes a discrete problem is collective.
class MaximumPrinciple {
 public:
  /// `initial` holds u at the time `start`. The problem must outlast it.
  MaximumPrinciple(const Problem& problem, double start, const Interval& initial, const Mesh& mesh);

  /// Goes on to a stage's time.
  void take_in_data(double time, const DiscreteProblem& discrete);
  /// Where a prescribed flux may drive u beyond any level, the computed values there count as Dirichlet data.
  void take_in_solution(const DiscreteProblem& discrete, const LocalVector& state);

  /// Up to the latest time that was taken in. An end is infinite where nothing is known.
  [[nodiscard]] Interval bounds() const { return {-upper_bound(-1), upper_bound(1)}; }
  /// Whether the bounds keep a function of u from falling below zero, but for their own precision.
  [[nodiscard]] bool is_never_negative(const Expression& function) const;
  /// The problem with u clipped to `bounds` in those data that may not be defined beyond them, if it has any.
  [[nodiscard]] std::optional<Problem> clipped(const Problem& problem, const Interval& bounds) const;

 private:
  /// Bounds on a datum for these values of u, at any place and time so far, where u has no gradient.
  [[nodiscard]] Interval enclose(const Expression& datum, const Interval& values) const;
  /// Of `sign` times u.
  [[nodiscard]] double upper_bound(double sign) const;

  const Problem& problem_;
  IntervalBox box_;
  Interval times_;
  Interval prescribed_;                // the initial and Dirichlet data
  std::vector<Interval> on_boundary_;  // the computed u, under each condition on the flux
  bool has_boundary_data_ = false;     // `prescribed_` has them for some time
};

}  // namespace lsfem::detail::convection_diffusion
