// Notes the probes and the extremes of the first field after each step. It reads the nodal values alone, so
// that it costs little beside the step.
#pragma once

#include "run/pipeline.hpp"
#include "space/sampler.hpp"

namespace lsfem::detail {

/// Everything is collective.
class StepMeter {
 public:
  /// `true_range` encloses the true field so far. The arguments must outlast it.
  StepMeter(const PosedProblem& problem, const Space& space, std::function<Interval()> true_range,
            StepHistory& history);

  /// The state at the start or just after a switch, which counts for the peak alone.
  void note_restart(double time, const LocalVector& state) { measure(time, state); }
  void note_step(double time, const LocalVector& state) { history_.steps.push_back(measure(time, state)); }
  /// Gives a run at the time of the last step its peak. Its own maximum is sought between the nodes too.
  void conclude(Run& run);

 private:
  StepHistory::Step measure(double time, const LocalVector& state);
  void raise_peak(double time, double value);

  const PosedProblem& problem_;
  const Space& space_;
  std::function<Interval()> true_range_;
  StepHistory& history_;
  Program u_;
  Evaluator at_nodes_;
  std::vector<int> regions_;
  Interval bounds_ = empty_interval;  // the true range at some earlier time; it only widens
};

}  // namespace lsfem::detail
