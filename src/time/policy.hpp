// The thresholds by which time steps are sized, solved and given up. All are relative. The scale of a field
// is the range of its values so far, so that neither its unit nor its zero matters.
#pragma once

#include "base/policy.hpp"

namespace lsfem::detail::policy {

// The scale of a field.

/// While a field is flat or passes through zero, its errors count against this share of its range in time.
inline constexpr double least_range_share = 0.1;
/// At the start, trial steps by the implicit Euler method find that range. There are at most so many, each
/// at most this share of the run.
inline constexpr int most_trial_steps = 32;
inline constexpr double trial_step = 0.25;
/// As a field decays to zero its scale follows it, down to this share.
inline constexpr double least_decayed_scale = 1e-2;
/// In a step the scale falls at most by this factor, so that a passage through zero is not taken for a decay.
inline constexpr double scale_memory = 0.99;
/// Where a reaction may amplify errors by more than this before the end, each error is measured against the
/// local size of the field.
inline constexpr double harmless_growth = 10;

// The error of a step.

/// A scheme of order 2 that errs by e in each step errs by about e^(2/3) in all. So a step may err by this
/// times the tolerance to the power 3/2, and the whole error is a few times the tolerance.
inline constexpr double step_error_factor = 60;
/// Of the tolerance. Where a front crosses a quadrature point, the mesh causes a kink of u in time. The error
/// of a step there does not last, since energy is conserved, and to resolve it would take a hundred steps.
inline constexpr double front_error_factor = 30;
/// Of the scale. Steps that each err by this share add up to an error of about 1 %. It limits the errors that
/// the tolerance does not control: in fixed steps, at fronts, and after trial steps have overrated the range.
inline constexpr double largest_step_error = 1e-3;
/// A step's error cannot be measured below this times the change of the mesh's error with the step, which
/// builds up over a few steps.
inline constexpr double noise_factor = 2;
/// The iteration at a stage reduces its error to this share of both the tolerance and the error of the
/// extrapolated guess. It then does not show beside the error of the step.
inline constexpr double stage_algebraic_share = 1e-3;
/// Of the scale. Fixed steps that are estimated to err by more get a warning.
inline constexpr double warned_time_error = 0.05;
/// So do fewer steps than this for eight standard deviations of a peak, which would miss over 1 % of it.
inline constexpr double steps_for_a_peak = 4;
/// And fewer than this for a period of the data, where BDF2 errs by half the amplitude or sees a constant.
inline constexpr double steps_for_a_period = 5;

// Features in the fields.

/// A term may stray from its chord by this times what the ends of a step predict. A lone jump needs 1.
inline constexpr double prediction_factor = 1.5;
/// Of the largest change in a step. A feature that could stop the field moves it by about that whole change,
/// so none is passed, however narrow it is and however loose the tolerance.
inline constexpr double halting_share = 1.0 / 16;
/// Enough to close in on a dozen jumps, down to rounding.
inline constexpr int most_path_pieces = 1000;

// The size of a step.

/// A new size costs two set-ups of the solver, so a step is kept until it may grow by this much. Above
/// 1 + sqrt(2), BDF2 would be unstable.
inline constexpr double least_step_growth = 1.6;
inline constexpr double most_step_growth = 2;
/// For a direct solver in a linear problem, those two set-ups cost about as much as so many steps. Where data
/// switch, the steps grow anew after each switch, and so do that only if it saves more before the next.
inline constexpr double steps_for_a_new_size = 10;
/// A step that is at its limit shrinks by this much, and so is not rejected next.
inline constexpr double step_shrinkage = 0.7;
/// For so many steps after that it does not grow again, or it would follow each swing of an oscillation.
inline constexpr int steps_without_growth = 40;
/// Of the run, so that the error estimate gets to see slow data.
inline constexpr double longest_step = 1.0 / 16;
/// More steps are a slip of the keyboard, or of the units.
inline constexpr double most_steps = 1e9;
/// Of the time since the last switch. A step that must be shorter meets a singularity, and the run ends.
inline constexpr double shortest_step = 1e-11;
/// Of the first step. Under a constraint, a step this short is accepted, for the mesh causes what is faster.
inline constexpr double least_constrained_step = 1e-2;
/// A failure after growth by so many first scales is called a blow-up. Beyond the second number, squares
/// overflow.
inline constexpr double blow_up_growth = 100;
inline constexpr double largest_magnitude = 1e100;
/// On a new mesh, steps of this share of the usual size are accepted for the time of one usual step. What
/// they miss is the quick change from the one mesh's error to the other's.
inline constexpr double resumed_step = 0.25;
/// Steps that differ by less share their matrix.
inline constexpr double same_step = 1e-4;
/// The stage that makes a state consistent takes this share of the first step, and at most the second share
/// of the problem's own time scale. A shorter one would lose the rate to rounding.
inline constexpr double settling_step = 1e-4;
inline constexpr double settling_time = 1e-7;

}  // namespace lsfem::detail::policy
