// The thresholds by which time steps are sized, solved and given up. All are relative. The scale of a field
// is the range of its values so far, so that neither its unit nor its zero matters.
#pragma once

namespace lsfem::detail::policy {

// The error of a step.

/// A scheme of order 2 that errs by e in each step errs by about e^(2/3) in all. So a step may err by this
/// times the tolerance to the power 3/2, and the whole error is a few times the tolerance.
inline constexpr double step_error_factor = 60;
/// As a field decays to zero its scale follows it, down to this share.
inline constexpr double least_decayed_scale = 1e-2;
/// In a step it falls at most by this factor, so that a passage through zero is not taken for a decay.
inline constexpr double scale_memory = 0.99;
/// Of the tolerance. Where a front crosses a quadrature point, u has a kink in time that is the mesh's doing.
/// The error of a step there does not last, since energy is conserved, and to resolve it would take a hundred
/// steps.
inline constexpr double front_error_factor = 30;
/// Of a field's magnitude. A step's error cannot be told from the solver's below it.
inline constexpr double step_error_noise = 1e-10;
/// Nor below this times the change of the mesh's error with the step, which builds up over a few steps.
inline constexpr double noise_factor = 2;
/// Where a reaction may amplify errors by more than this before the end, they count against the values around
/// them, down to the second share of the field's magnitude, which is its rounding.
inline constexpr double harmless_growth = 10;
inline constexpr double faintest_error = 1e-16;
/// A field that starts flat has no scale yet. It gets this share of its range in trial steps by the implicit
/// Euler method, of at most so many steps, each at most this share of the run.
inline constexpr double trial_share = 0.1;
inline constexpr int most_trial_steps = 32;
inline constexpr double trial_step = 0.25;
/// Of the scale. Fixed steps that are estimated to err by more get a warning.
inline constexpr double warned_time_error = 0.05;
/// So do those that take fewer for eight standard deviations of a peak; they would miss over 1 % of it.
inline constexpr double steps_for_a_peak = 4;
/// And those that take fewer for a period of the data; BDF2 then errs by half the amplitude, or sees a
/// constant.
inline constexpr double steps_for_a_period = 5;
/// Trial steps may have promised too large a range. Steps that then erred by this share of the true one add
/// up to percents.
inline constexpr double warned_step_error = 1e-3;

// Features in the fields.

/// A term may stray from its chord by this times what the ends of a step foretell. A lone jump needs 1.
inline constexpr double foretold_factor = 1.5;
/// Of the largest change in a step. A feature that could stop the field moves it by about that whole change,
/// so none is passed, however narrow it is and however loose the tolerance.
inline constexpr double halting_share = 1.0 / 16;
/// Of the scale, for fixed steps, which have no tolerance: what a term's distance from its chord may move the
/// field by. Under radiation, such a step errs by about 1 %.
inline constexpr double fixed_step_error = 1e-3;
/// Enough to close in on a dozen jumps, down to rounding.
inline constexpr int most_path_pieces = 1000;
/// A step that passes a feature is divided by this, as PETSc does after a failure.
inline constexpr double feature_cut = 4;

// The size of a step.

/// A new size costs two set-ups of the solver, so a step is kept until it may grow by this much. Above
/// 1 + sqrt(2), BDF2 would be unstable.
inline constexpr double least_step_growth = 1.6;
inline constexpr double most_step_growth = 2;
/// A step that is at its limit shrinks by this much, and so is not rejected next.
inline constexpr double step_shrinkage = 0.7;
/// For so many steps after that it does not grow again, or it would follow each swing of an oscillation.
inline constexpr int held_steps = 40;
/// Of the run, so that the error estimate gets to see slow data.
inline constexpr double longest_step = 1.0 / 16;
/// Of the time since the last switch. A step that must be shorter meets a singularity.
inline constexpr double shortest_step = 1e-11;
/// Of the first step. Under a constraint, a step this short is accepted: what is faster is the mesh's doing.
inline constexpr double least_constrained_step = 1e-2;
/// Each failure of a stage divides its step by 4.
inline constexpr int most_failures_in_a_row = 20;
/// Growth by so many first scales, on top of a failure, is called a blow-up; beyond the second, squares
/// overflow.
inline constexpr double blow_up_growth = 100;
inline constexpr double largest_magnitude = 1e100;
/// On a new mesh, so many steps of this share of the usual size are accepted. What they miss is the quick
/// change from the one mesh's error to the other's.
inline constexpr int resumed_steps = 3;
inline constexpr double resumed_step = 0.25;
/// Steps that differ by less share their matrix.
inline constexpr double same_step = 1e-4;
/// The stage that makes a state consistent takes this share of the first step, and at most that of the
/// problem's own time. A shorter one would lose the rate to rounding.
inline constexpr double settling_step = 1e-4;
inline constexpr double settling_time = 1e-7;

/// Relative: times that differ by less are the same but for rounding. Data are read this far inside a switch.
inline constexpr double same_time = 2e-14;

// The iteration at a stage.

/// It ends below this share of the tolerance, and gains at least the second factor on the extrapolated guess.
inline constexpr double stage_algebraic_share = 1e-3;
inline constexpr double loosest_stage_tolerance = 1e-3;

}  // namespace lsfem::detail::policy
