// Estimates what steps have erred by if no tolerance has sized them.
#pragma once

#include "operator/jacobian.hpp"
#include "time/past.hpp"
#include "time/scales.hpp"

namespace lsfem::detail {

/// Errors are relative to the scales. The arguments must outlast it. All but `local` is collective.
class StepErrors {
 public:
  /// After so many steps since the last switch. The Jacobian is that of the last stage.
  StepErrors(const Past& past, const FieldScales& scales, const Jacobian& jacobian, int steps);

  /// Of the last step.
  [[nodiscard]] double local() const { return local_; }
  /// Of all steps; zero if that cannot reach `warned_time_error`. `last` is the stage that gave the latest
  /// state.
  [[nodiscard]] double accumulated(const Stage& last, const StageSolver& solver) const;

 private:
  const Past& past_;
  const FieldScales& scales_;
  int steps_;
  LocalVector predictor_error_;
  double local_ = 0;
};

}  // namespace lsfem::detail
