#include "time/step_errors.hpp"

#include "time/policy.hpp"

namespace lsfem::detail {
namespace {

/// The local error over the difference between the solution and its extrapolation from the last states.
constexpr double local_share = 0.3;

}  // namespace

// A field at rest, as a fluid under its weight is, has only the rounding of the other fields for its range.
StepErrors::StepErrors(const Past& past, const FieldScales& scales, const Jacobian& jacobian, int steps)
    : past_(past), scales_(scales), steps_(steps), predictor_error_(past.predictor_error()) {
  if (!jacobian.space().communicator().any(!predictor_error_.empty())) return;
  if (jacobian.has_block_weights() &&
      jacobian.norm(predictor_error_) <= policy::negligible * jacobian.norm(*past.latest()))
    return;
  local_ = local_share * scales.relative(predictor_error_);
}

// One more stage damps the local error as a step would, and so shows for how many steps such errors add up.
double StepErrors::accumulated(const Stage& last, const StageSolver& solver) const {
  if (local_ * steps_ < policy::warned_time_error) return 0;
  // The answer is about linear in this, and yet far above what an inexact Newton step has left.
  constexpr double nudge = 0.1;
  Stage stage = last;
  stage.base = {shared(minus(*last.base.values, predictor_error_, nudge))};
  for (Stage::Earlier& term : stage.earlier)
    term.state = {shared(minus(*term.state.values, predictor_error_, nudge))};
  stage.tolerance = policy::linear_tolerance;
  stage.is_trial = true;
  LocalVector answer = *past_.latest();
  if (!solver(stage, answer).empty()) return 0;
  const double damped = local_share * scales_.relative(minus(answer, *past_.latest())) / nudge;
  return damped * std::min<double>(steps_, 1 / std::max(0.0, 1 - damped / local_));
}

}  // namespace lsfem::detail
