// Bounds on the true u in a run in time, by the comparison principle. A level that starts below the initial
// and boundary values stays below u, if it falls as fast as the sources at that level could lower u; and
// likewise from above. After a step in the data the discrete u undershoots for a while, and a diffusion of
// 1 + u turns negative there. Data that are read at u clipped to the bounds pose the same problem, and stay
// defined. Nor can they feed the undershoot, as a source of -u^2 would.
#pragma once

#include "balance/problem.hpp"

namespace lsfem::detail::balance {

/// What takes a discrete problem is collective.
class MaximumPrinciple {
 public:
  /// `initial` encloses u at the time `start`. The problem must outlast it.
  MaximumPrinciple(const Problem& problem, double start, const Interval& initial, const Mesh& mesh);

  /// Goes on to a stage's time.
  void take_in_data(double time, const DiscreteProblem& discrete);
  /// Where a prescribed flux may drive u beyond any level, the computed values there count as Dirichlet data.
  void take_in_solution(const DiscreteProblem& discrete, const LocalVector& state);
  /// In the place of that: u may have any value there.
  void ignore_solution() { std::ranges::fill(on_boundary_, Interval()); }
  /// Looks whether u runs away. The state must be that of an accepted step, for a rejected one may have
  /// jumped over a feature that stops u.
  void take_in_step(const Space& space, const LocalVector& state);

  /// Up to the latest time that was taken in. An end is infinite where nothing is known.
  [[nodiscard]] Interval bounds() const { return {-upper_bound(-1), upper_bound(1)}; }
  /// Whether the bounds keep a function of u from falling below zero, but for their own precision.
  [[nodiscard]] bool is_never_negative(const Expression& function) const;
  /// Whether a computed u has passed a level at which the true one must stop, and the data drive it on or
  /// have a pole there.
  [[nodiscard]] bool runs_away() const { return runs_away_[0] || runs_away_[1]; }
  /// The problem with u clipped to `bounds` in those data that may not be defined beyond them, and in all on
  /// a side where u runs away. Nothing if there are none.
  [[nodiscard]] std::optional<Problem> clipped(const Problem& problem, const Interval& bounds) const;

 private:
  /// Bounds on a datum for these values of u, at any place and time so far, where u has no gradient.
  [[nodiscard]] Interval enclose(const Expression& datum, const Interval& values) const;
  /// Whether a source or an inflow vanishes at `bound`, and at `beyond` drives u away from that.
  [[nodiscard]] bool repels(double bound, double beyond) const;
  /// Whether `beyond` is half the way from `bound` to a pole of the data, or more.
  [[nodiscard]] bool nears_pole(double bound, double beyond) const;
  /// The upper bound of `sign` times u.
  [[nodiscard]] double upper_bound(double sign) const;

  const Problem& problem_;
  std::vector<Problem::PlacedPole> poles_;
  IntervalBox box_;
  Interval times_;
  Interval prescribed_;                // the initial and Dirichlet data
  std::vector<Interval> on_boundary_;  // the computed u, under each condition on the flux
  std::vector<bool> has_ambient_;      // for each condition: its G / A counts as Dirichlet data
  Interval known_;                     // the bounds at some earlier time; they only widen
  std::array<bool, 2> runs_away_{};    // below and above
  bool has_boundary_data_ = false;     // `prescribed_` has them for some time
};

}  // namespace lsfem::detail::balance
