#include "time/stepper.hpp"

#include "base/error.hpp"
#include "time/policy.hpp"
#include "time/step_errors.hpp"

namespace lsfem::detail {
namespace {

std::string size_remedy(const TimeSettings& settings, const SchemeOptions& options) {
  if (settings.step > 0)
    return fmt::format("lower {}, or drop it so that the steps adapt", Setting::time_step);
  return options.fixed_step > 0 ? "lower " + options.step_name : "lower -ts_adapt_dt_min";
}

}  // namespace

Stepper::Stepper(DiscreteProblem& discrete, const TimeSettings& settings, const Dynamics& dynamics,
                 const Schedule& schedule, StageSolver solver, Console& console)
    : discrete_(discrete),
      space_(discrete.space()),
      settings_(settings),
      dynamics_(dynamics),
      schedule_(schedule),
      solver_(std::move(solver)),
      console_(console),
      options_(read_scheme_options(settings)),
      scheme_(space_, options_, settings.earlier_steps,
              [this](double clock, double shift, LocalVector base, LocalVector& state) {
                return solve_stage(clock, shift, std::move(base), state);
              }),
      step_error_(
          std::min(settings.tolerance, policy::step_error_factor * std::pow(settings.tolerance, 1.5))),
      fixed_step_(options_.fixed_step),
      features_(discrete, dynamics.terms, fixed_step_ > 0 && !settings.is_trial) {
  if (dynamics.needs_earlier_states && !scheme_.is_backward_difference())
    throw input_error(
        "-ts_type {} would not conserve energy under a capacity that depends on u; use bdf or beuler",
        scheme_.name());
}

Stage Stepper::euler_stage(double origin, double clock, double size, const PastState& from) const {
  return {schedule_.data_time(origin, origin + clock), 1 / size, from, {{-1 / size, from}}, from.values};
}

// A very short step projects the state onto the space and its constraints, in the norm of the capacity, and
// gives the fields without a time derivative their values.
std::string Stepper::settle(const PastState& from, double size, LocalVector& state) {
  LocalVector settled = state;
  Stage stage = euler_stage(origin_, size, size, from);
  stage.is_settling = true;
  std::string failure = solver_(stage, settled);
  if (failure.empty()) state = std::move(settled);
  return failure;
}

void Stepper::restart(double time, const PastState& from, LocalVector state, double distance) {
  origin_ = time;
  clock_ = 0;
  // The first step's error, of the implicit Euler method, is then within bounds if the solution changes in
  // `distance`.
  double error = step_error_;
  if (const auto& given = options_.tolerance) {
    const double magnitude = (scales_ ? *scales_ : FieldScales(space_, dynamics_.fields, state)).magnitude();
    const double share = given->relative + (given->absolute > 0 ? given->absolute / magnitude : 0);
    error = std::min(error, std::max(share, policy::negligible));
  }
  const double natural =
      std::clamp(std::sqrt(error) * distance, options_.shortest_step, options_.longest_step);
  size_ = fixed_step_ > 0 ? std::min(fixed_step_, distance) : natural;
  if (options_.first_step > 0 && steps_ == 0 && settings_.usual_step == 0) {
    if (scheme_.estimates_first_step() || options_.first_step <= natural) {
      size_ = options_.first_step;
    } else {
      console_.line(fmt::format("note: the first step is shorter than {}, for {} cannot estimate its error",
                                options_.step_name, scheme_.name()));
    }
  }
  const bool has_steady_data =
      !schedule_.has_moving_features() && std::ranges::all_of(dynamics_.data, [](const Expression& datum) {
        return derivative(datum, symbol::time).is(0);
      });
  least_step_ =
      dynamics_.is_dissipative && has_steady_data && !options_.tolerance ? std::min(natural, size_) : 0;
  if (dynamics_.noise) least_step_ = policy::least_constrained_step * std::min(natural, size_);
  resumed_step_ = 0;
  if (steps_ == 0 && fixed_step_ == 0 && settings_.usual_step > 0) {
    size_ = std::max(std::min(policy::resumed_step * settings_.usual_step, distance), options_.shortest_step);
    resumed_step_ = size_;
  }
  double size = std::min(policy::settling_step * std::min({size_, distance, schedule_.cautious_step(time)}),
                         policy::settling_time * dynamics_.own_time);
  std::string failure = settle(from, size, state);
  // A fast reaction needs a shorter step. A longer one lets diffusion damp the undershoot of a jump.
  const double first = size;
  for (int k = 0; k < 2 && !failure.empty(); ++k)
    failure = settle(from, size *= policy::settling_step, state);
  for (int k = 1; !failure.empty() && first * std::pow(10, k) < std::min(size_, distance) / 2; ++k)
    failure = settle(from, size = first * std::pow(10, k), state);
  if (!failure.empty())
    throw solve_error("no solution was found {} t = {:.7g}: {}",
                      steps_ == 0 ? "at the start," : "after the switch at", time, failure);
  clock_ = size;
  scheme_.restart(state, origin_, clock_);
  if (!scales_) scales_.emplace(space_, dynamics_.fields, state);
  scales_->take_in(state);
  observers_.after_restart(time, state);
  past_.restart(clock_, shared(std::move(state)));
  has_front_ = dynamics_.has_front(scales_->latest(0));
  correction_ = 1;
  last_size_ = 0;
  steps_since_switch_ = grows_from_ = 0;
}

// The stage that projects the initial data has their distance from the space as its rate; the next has the
// true one.
void Stepper::report_start(LocalVector state) {
  if (const std::string failure = settle({past_.latest()}, clock_, state); !failure.empty()) give_up(failure);
  observers_.at_output(settings_.start, state);
}

bool Stepper::is_too_short(double shift) const {
  return shift * policy::shortest_step * std::max(clock_, policy::shortest_step * span()) > 1;
}

// Adaptive steps have their error estimate for all that their ends see. Fixed steps have none, so the
// curvature of the terms limits them too. A trial step may be as coarse as it likes, but not miss a feature.
bool Stepper::passes_feature(double earlier_time, const Stage& stage, const LocalVector& state) {
  if (features_.is_idle()) return false;
  if (const auto terms = dynamics_.new_terms()) features_.follow(*terms);
  // Against its own change, a field that leaves its rest may bend alike in every step, however short.
  const bool counts_bends =
      fixed_step_ > 0 && !is_too_short(stage.shift / std::pow(scheme_.retry_share(), 2));
  std::vector<Leeway> leeways;
  for (const auto& [largest, scale, noise] : scales_->measure(minus(state, *stage.latest))) {
    const double halting = policy::halting_share * largest;
    const double unseen = (fixed_step_ > 0 ? policy::largest_step_error : settings_.tolerance) * scale;
    if (largest <= noise) {  // it rests, but another field may have passed what would move it
      leeways.push_back({std::max(noise, unseen), HUGE_VAL, HUGE_VAL});
    } else if (stage.is_trial || settings_.is_trial) {
      leeways.push_back({halting, HUGE_VAL, HUGE_VAL});
    } else {
      leeways.push_back({std::max(noise, std::min(unseen, halting)), std::max(noise, halting),
                         counts_bends ? std::max(noise, unseen) : HUGE_VAL});
    }
  }
  return features_.is_passed(earlier_time, stage, state, leeways);
}

// A stage is an implicit Euler step from its base, and so keeps the bounds if that does. But the base is an
// extrapolation, and in a long step lies beyond the level that the field relaxes to. The stage then brings it
// only part of the way back. An undershoot of the mesh's own grows beyond the base instead, and a shorter
// step would not help.
bool Stepper::overshoots(const LocalVector& state) const {
  if (fixed_step_ == 0 || settings_.is_trial || dynamics_.terms.empty()) return false;
  const Interval now = scales_->range(0, state);
  const Interval base = scales_->range(0, *stage_.base.values);
  const double slack = settings_.tolerance * scales_->scale(0);
  const double noise = policy::negligible * now.magnitude();
  const auto is_carried_beyond = [&](const Interval& values) {
    return std::array{now.lower < values.lower - slack - noise && base.lower <= now.lower + noise,
                      now.upper > values.upper + slack + noise && base.upper >= now.upper - noise};
  };
  const auto [falls, rises] = is_carried_beyond(scales_->all(0));
  if (!falls && !rises) return false;
  const auto [is_below, is_above] = is_carried_beyond(dynamics_.bounds().value_or(Interval()));
  return (falls && is_below) || (rises && is_above);
}

// The way of a backward difference leads through its base. If the stage has come back from there, the
// extrapolation may have carried the field over a feature that is strong enough to stop it.
bool Stepper::goes_too_far(const LocalVector& state) {
  const double earlier_time = schedule_.data_time(origin_, now());
  if (passes_feature(earlier_time, stage_, state) || overshoots(state)) return true;
  if (features_.is_idle() || !scheme_.is_backward_difference()) return false;
  const LocalVector& base = *stage_.base.values;
  const bool comes_back = !std::ranges::equal(
      scales_->measure(minus(base, *stage_.latest)), scales_->measure(minus(state, *stage_.latest)),
      [](const auto& carried, const auto& moved) { return carried.largest <= moved.largest + moved.noise; });
  return comes_back && passes_feature(earlier_time, stage_, base);
}

// One step tells enough, unless something may set in later: at a time, or when another field gets somewhere.
void Stepper::take_trial_steps(bool is_from_zero) {
  const bool may_set_in = (count(dynamics_.fields) > 1 && !features_.is_idle()) ||
                          std::ranges::any_of(dynamics_.data, [](const Expression& datum) {
                            return depends_on(datum, symbol::time);
                          });
  FieldScales trial = *scales_;
  LocalVector state = *past_.latest();
  double origin = settings_.start;
  double time = origin;
  double longest = policy::trial_step * span();
  for (int step = 0; step < policy::most_trial_steps && time < settings_.end; ++step) {
    const double limit = schedule_.next_switch(origin);
    const double end = std::min(limit, time + std::min(longest, schedule_.cautious_step(time)));
    if (!(end > time)) break;
    Stage stage = euler_stage(origin, end - origin, end - time, {shared(state)});
    stage.tolerance = policy::stage_algebraic_share;
    stage.is_trial = true;
    if (!solver_(stage, state).empty()) break;
    if (passes_feature(schedule_.data_time(origin, time), stage, state)) {
      longest = scheme_.retry_share() * (end - time);
      state = *stage.latest;
      continue;
    }
    trial.take_in(state);
    if (!may_set_in) break;
    longest = std::min(policy::most_step_growth * longest, policy::trial_step * span());
    time = end;
    if (time == limit) origin = time;
  }
  scales_->expect(trial, is_from_zero);
}

void Stepper::give_up(const std::string& cause) const {
  if ((has_first_scale_ && scales_->growth() > policy::blow_up_growth) ||
      scales_->magnitude() > policy::largest_magnitude)
    throw solve_error(
        "the solution blows up: it has reached {:.3g} at t = {:.7g}, and no step leads on. If the true one "
        "cannot, the mesh may have let it undershoot; raise {}",
        scales_->magnitude(), now(), Setting::refine);
  throw solve_error("no solution was found beyond t = {:.7g}: {}", now(), cause);
}

double Stepper::stage_tolerance() const {
  return std::min(settings_.tolerance, options_.tolerance ? scales_->relative(*options_.tolerance).lower : 1);
}

StepTolerance Stepper::step_tolerance() const {
  const double at_front =
      std::min(policy::front_error_factor * settings_.tolerance, policy::largest_step_error);
  return options_.tolerance.value_or(
      StepTolerance{has_front_ ? std::max(step_error_, at_front) : step_error_});
}

// The iteration starts from the scheme's extrapolation, and so needs to gain little; how little, the last
// stage tells, and this one confirms.
bool Stepper::solve_stage(double clock, double shift, LocalVector base, LocalVector& state) {
  if (is_too_short(shift))
    give_up(failure_.empty() ? "the solution changes faster than the shortest step can follow" : failure_);
  stage_ = {
      schedule_.data_time(origin_, origin_ + clock), shift, {shared(std::move(base))}, {}, past_.latest()};
  if (dynamics_.needs_earlier_states) stage_.earlier = past_.difference(clock, shift);
  const double amplification = std::exp(dynamics_.growth_rate() * (settings_.end - now()));
  const double allowed = policy::stage_algebraic_share * stage_tolerance() /
                         std::max(1.0, amplification / policy::harmless_growth);
  // A fixed step errs by about as much as the extrapolation does, however large that is.
  const double least =
      fixed_step_ > 0 && dynamics_.is_dissipative && scheme_.is_backward_difference() && scheme_.order() <= 2
          ? std::clamp(settings_.tolerance, policy::linear_tolerance, policy::stage_algebraic_share)
          : policy::linear_tolerance;
  const auto solve = [&](double tolerance) {
    stage_.tolerance = std::clamp(tolerance, least, policy::stage_algebraic_share);
    const std::string failure = solver_(stage_, state);
    if (!failure.empty()) failure_ = failure;
    return failure.empty();
  };
  const LocalVector guess = state;
  bool is_solved = solve(correction_ > 0 ? allowed / (2 * correction_) : 1);
  if (is_solved) correction_ = scales_->relative(minus(state, guess));
  if (const double left = correction_ * stage_.tolerance;
      is_solved && left > allowed && stage_.tolerance > least)
    is_solved = solve(allowed / left);
  if (!is_solved || goes_too_far(state)) return false;
  scheme_.set_tolerances(
      scales_->errors(step_tolerance(), state, amplification,
                      dynamics_.noise && fixed_step_ == 0 ? dynamics_.noise(state) : LocalVector()));
  past_.note_stage(clock, shift, state);
  solution_ = state;
  return true;
}

bool Stepper::pays_to_grow(double size, double grown) const {
  const bool has_switches = schedule_.next_switch(settings_.start) < settings_.end;
  const double saved = (schedule_.next_switch(origin_) - now()) * (1 / size - 1 / grown);
  return !has_switches || !dynamics_.terms.empty() || saved > policy::steps_for_a_new_size ||
         !discrete_.solver().is_direct();
}

// A step keeps its size if it can, for a new one needs a new set-up of the solver.
void Stepper::choose_next_size(const Scheme::Step& step, bool is_cut) {
  const double regained = policy::most_step_growth * (is_cut ? step.size : size_);
  if (fixed_step_ > 0) {
    size_ = std::min(fixed_step_, regained);
    return;
  }
  const double longest = options_.longest_step;
  const bool must_shrink = step.next < std::min(step.size, longest);
  if (size_ <= options_.shortest_step && step.next <= (1 + policy::same_step) * step.size) {
    size_ = 0;  // as short as it may be
  } else if (options_.follows_controller) {
    size_ = step.next;
  } else if (step.next >= std::min(policy::least_step_growth * step.size, longest) &&
             (steps_ >= grows_from_ || has_front_)) {
    const double grown = std::min(step.next, policy::most_step_growth * step.size);
    size_ = pays_to_grow(step.size, grown) ? grown : step.size;
  } else {
    size_ = must_shrink ? policy::step_shrinkage * step.size : step.size;
    if ((is_cut || must_shrink) && steps_since_switch_ > policy::steps_without_growth)
      grows_from_ = steps_ + policy::steps_without_growth;
  }
  size_ = std::min(size_, longest);
  size_ = std::max(size_, std::min(options_.shortest_step, regained));
}

void Stepper::take_step(double size) {
  const bool is_shortest = size_ <= options_.shortest_step;  // and may have been stretched to meet a stop
  scheme_.set_least_step(std::max({least_step_, resumed_step_, is_shortest ? size : 0}));
  const Scheme::Step step = scheme_.step(size);
  const bool is_cut = step.size < (1 - policy::same_step) * size;
  clock_ += step.size;
  last_size_ = step.size;
  ++steps_;
  ++steps_since_switch_;
  if (clock_ + step.size >= settings_.usual_step) resumed_step_ = 0;
  failure_.clear();
  past_.accept(clock_, shared(solution_), scheme_.order());
  scales_->take_in(solution_);
  if (scales_->magnitude() > policy::largest_magnitude) give_up("");
  dynamics_.accept(step.size, solution_);
  observers_.after_step(now(), solution_);
  if (settings_.after_step) settings_.after_step(now(), space_, solution_);
  has_front_ = dynamics_.has_front(scales_->latest(0));
  choose_next_size(step, is_cut);
  if (fixed_step_ > 0 && is_cut && !std::exchange(has_cut_steps_, true))
    console_.line(
        fmt::format("note: some steps are shorter than {}, which is too long for the nonlinear terms",
                    options_.step_name));
  console_.set_progress(fmt::format("t = {:.6g} after step {}, of {:.2g}; {:.0f} % of the period", now(),
                                    steps_, step.size, std::floor(100 * (now() - settings_.start) / span())));
  console_.progress("");
}

// What is left is cut into equal steps, so that their size stays the same. If none fit between the user's
// limits, the upper one holds.
double Stepper::even_step(double distance) const {
  constexpr double slack = 10 * policy::same_step;  // of a step
  double steps = std::ceil(distance / size_ - slack);
  if (size_ >= options_.shortest_step)
    steps = std::min(steps, std::floor(distance / options_.shortest_step + slack));
  steps = std::max({1.0, steps, std::ceil(distance / options_.longest_step - policy::least_accuracy)});
  return distance / steps;
}

void Stepper::advance_to(double time) {
  const double goal = time - origin_;
  while (goal - clock_ > policy::same_step * last_size_) {
    if (fixed_step_ == 0 && (steps_ > 0 || size_ != options_.first_step))
      size_ = std::min(size_, std::max(policy::longest_step * span(), options_.shortest_step));
    double size = even_step(goal - clock_);
    if (fixed_step_ == 0 && size_ > options_.shortest_step)
      size = std::min(size, std::max(schedule_.cautious_step(now()), options_.shortest_step));
    if (last_size_ > 0 &&
        size > (1 + std::sqrt(2)) * last_size_) {  // a fixed step, after outputs that are close
      scheme_.restart(*past_.latest(), origin_, clock_);
      past_.restart(clock_, past_.latest());
    }
    take_step(size);
  }
}

// Nothing, if the error of the last step was kept small.
std::string Stepper::unchecked_step_remedy() const {
  if (fixed_step_ > 0 || last_size_ < 2 * options_.shortest_step) return size_remedy(settings_, options_);
  if (options_.accepts_any_error) return "drop -ts_adapt_always_accept";
  if (options_.tolerance && scales_->relative(*options_.tolerance).upper > policy::largest_step_error)
    return "lower -ts_rtol and -ts_atol";
  return "";
}

void Stepper::judge_steps(const std::string& remedy) {
  if (!doubt_.empty() || dynamics_.has_front(scales_->all(0))) return;
  const StepErrors errors(past_, *scales_, discrete_.jacobian(), steps_since_switch_);
  if (scheme_.may_ring() && errors.local() > policy::warned_time_error) {
    doubt_ = fmt::format(
        "at t = {:.7g} the solution swings from step to step, which -ts_type {} does not damp; use bdf, or "
        "{}",
        now(), scheme_.name(), remedy);
  } else if (const double error = errors.accumulated(stage_, solver_); error > policy::warned_time_error) {
    doubt_ = fmt::format(
        "the last step errs by {:.2g} % of the solution, so by t = {:.7g} the steps may have erred by up to "
        "{:.0f} %, in an oscillation mostly in its phase; {}",
        std::min(99.0, 100 * errors.local()), now(), 100 * std::min(1.0, error), remedy);
  }
}

void Stepper::run(const PastState& initial, LocalVector state, Observers observers) {
  observers_ = std::move(observers);
  const std::vector<Schedule::Stop>& stops = schedule_.stops();
  const bool is_from_zero = FieldScales(space_, dynamics_.fields, state).magnitude() == 0;
  restart(settings_.start, initial, std::move(state), stops[0].time - settings_.start);
  if (settings_.outputs[0] == settings_.start) report_start(*past_.latest());
  // Data that are ramped up from zero have given the settled state a range, but one that tells nothing.
  const bool needs_scales = fixed_step_ == 0 || (!features_.is_idle() && !settings_.is_trial);
  has_first_scale_ = needs_scales || !is_from_zero;
  if (needs_scales && (scales_->is_flat() || is_from_zero)) take_trial_steps(!scales_->is_flat());
  const double shortest = std::max(fixed_step_, options_.shortest_step);
  if (const auto peak = schedule_.peak_narrower_than(policy::steps_for_a_peak * shortest))
    doubt_ = fmt::format("the data peak faster than the steps can follow, at about t = {:.4g}; {}", *peak,
                         size_remedy(settings_, options_));
  if (const double period = schedule_.shortest_period(); period < policy::steps_for_a_period * shortest)
    doubt_ = fmt::format("the data oscillate faster than the steps can follow, with a period of {:.4g}; {}",
                         period, size_remedy(settings_, options_));
  for (int k = 0; k < count(stops); ++k) {
    const auto& [time, is_output, is_switch] = stops[k];
    advance_to(time);
    if (k + 1 == count(stops)) console_.set_progress("");
    if (is_output) observers_.at_output(time, solution_);
    if (const std::string remedy = unchecked_step_remedy(); is_output && !remedy.empty()) judge_steps(remedy);
    if (is_switch && k + 1 < count(stops))
      restart(time, {past_.latest()}, solution_, stops[k + 1].time - time);
  }
  const double of_scale = options_.tolerance ? options_.tolerance->of_scale : step_error_;
  if (fixed_step_ == 0 && scales_->overestimate() * of_scale > policy::largest_step_error)
    doubt_ = fmt::format("the steps were sized for a range {:.0f} times the solution's; lower {}",
                         scales_->overestimate(),
                         options_.tolerance ? "-ts_rtol" : spelled(Setting::time_tolerance));
  scheme_.finish(size_);
}

}  // namespace lsfem::detail
