// The stages of a user's system in time: at each, dt(U) stands for shift (U - base), and the weights allow
// for that.
#pragma once

#include "first_order/laws.hpp"
#include "first_order/minimiser.hpp"

namespace lsfem::detail::first_order {

class Stages {
 public:
  /// Refuses a system without a time derivative.
  explicit Stages(System system);

  [[nodiscard]] const Dynamics& dynamics() const { return dynamics_; }
  /// Returns why it failed, or nothing. Collective, as is the next.
  std::string solve(const Stage& stage, DiscreteProblem& discrete, LocalVector& state);
  /// For a result with the last stage's solution. Its imbalances are those of the run so far.
  Minimum conclude(Result& result) const;
  /// The system of the last stage.
  [[nodiscard]] const System& latest() const { return latest_; }

 private:
  /// Smooths the comparisons of the fields in `system`, and tells whether it has any. The width is the range
  /// of each times the time steps' default tolerance. Collective.
  bool smooth(System& system, const DiscreteProblem& discrete, const LocalVector& state) const;
  [[nodiscard]] LocalVector noise(const LocalVector& state) const;
  /// Adds what the conservation laws lose in a step that has ended on the last stage. Collective.
  void accumulate(double step, const LocalVector& state);
  [[nodiscard]] System steady() const { return system_.bound({{symbol::shift, 0}, {symbol::time, time_}}); }

  DiscreteProblem* discrete_ = nullptr;  // of the last stage
  System system_;
  System latest_;
  Dynamics dynamics_;
  bool has_steady_matrix_;
  std::optional<Weighting> weighting_;
  std::map<std::string, Losses> losses_;  // since the start, by the key of the law
  bool is_smoothed_ = false;
  LocalVector first_;  // the initial state, if the system is nonlinear
  double time_ = 0;
  double shift_ = 0;
};

}  // namespace lsfem::detail::first_order
