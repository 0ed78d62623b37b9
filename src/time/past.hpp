// The last few states of a run, with the polynomial through them: for the backward difference of any function
// of the state, and for the local error of a fixed step.
#pragma once

#include <deque>

#include "time/stage.hpp"

namespace lsfem::detail {

/// It keeps the states that PETSc's BDF does, in its order: the latest first, and after the state of a
/// restart the half step that was taken from it.
class Past {
 public:
  void restart(double clock, std::shared_ptr<const LocalVector> state);
  /// A stage that has been solved; it is kept if it may be that half step.
  void note_stage(double clock, double shift, const LocalVector& state);
  /// Ends a step of a scheme of this order.
  void accept(double clock, std::shared_ptr<const LocalVector> state, int order);

  [[nodiscard]] const std::shared_ptr<const LocalVector>& latest() const { return states_.front().values; }
  /// The backward difference at this time that has this shift.
  [[nodiscard]] std::vector<Stage::Earlier> difference(double clock, double shift) const;
  /// The latest state less its extrapolation from the others; empty if there is only one other.
  [[nodiscard]] LocalVector predictor_error() const;

 private:
  struct Entry {
    double clock;
    std::shared_ptr<const LocalVector> values;
  };

  /// At `clock`, the Lagrange polynomial of entry k among those from `begin` up to `end`.
  [[nodiscard]] double lagrange(double clock, int k, int begin, int end) const;

  std::deque<Entry> states_;
  bool is_first_step_ = true;
};

}  // namespace lsfem::detail
