#include "balance/stages.hpp"

#include "balance/conservative.hpp"
#include "balance/contact_iteration.hpp"
#include "balance/first_guess.hpp"
#include "balance/nonlinear_terms.hpp"
#include "balance/policy.hpp"
#include "balance/range_of_u.hpp"
#include "balance/remap.hpp"
#include "balance/storage.hpp"
#include "base/error.hpp"

namespace lsfem::detail::balance {
namespace {

// Least squares alone is weighted by the step, so under convection its solution would depend on that.
Formulation for_steps(Formulation formulation, const Problem& problem) {
  if (holds_unknown_slope(problem.equation.capacity))
    throw input_error("{} may depend on u, but not on its gradient", Setting::capacity);
  if (formulation.is_plain())
    throw input_error("{} plain does not go with {}, for its weights ignore the step; drop it",
                      Setting::functional, Setting::time_end);
  if (may_conserve(formulation)) return as_split(formulation);
  if (formulation.method == Method::automatic)
    formulation.method = problem.has_convection() ? Method::gls : Method::ls;
  formulation.functional = Functional::scaled;
  return formulation;
}

bool has_steady_coefficients(const Problem& problem) {
  const Equation& equation = problem.equation;
  Expression all =
      equation.diffusion.size() + square(equation.velocity) + equation.reaction + equation.capacity;
  for (const BoundaryCondition& part : problem.conditions) all += part.condition.transfer;
  for (const BoundaryCondition& contact : problem.contacts) all += contact.condition.transfer;
  return !depends_on(all, symbol::time) && !has_nonlinear_contact(problem);
}

/// Far from a switch such as 1 / (1 + exp(u / w)) the denominator overflows, and the slope is no number. So
/// its exponents are capped where the quotient is below 1e-100. A step takes no slope of the capacity.
Problem without_overflow(const Problem& problem) {
  constexpr double most_exponent = 230;
  const auto cap = [&](const Expression& /*node*/, const Expression& image) {
    const bool is_even = image.operation() == Operation::cosh;
    if ((!is_even && image.operation() != Operation::exp) || !depends_on(image, symbol::unknown))
      return image;
    const Expression exponent = min(most_exponent, image.argument(0));
    return image.with({is_even ? max(-most_exponent, exponent) : exponent, 0, 0});
  };
  Problem result = problem.transformed([&](const Expression& datum) {
    return rebuilt(datum, [&](const Expression& /*node*/, const Expression& image) {
      if (image.operation() != Operation::divide || !depends_on(image.argument(1), symbol::unknown))
        return image;
      return image.argument(0) / rebuilt(image.argument(1), cap);
    });
  });
  result.equation.capacity = problem.equation.capacity;
  return result;
}

void refuse_unless_positive(bool is_positive) {
  if (!is_positive)
    throw input_error(
        "at the initial state, the diffusion or the capacity is not positive; add a small constant to it");
}

}  // namespace

Stages::Stages(Problem problem, Formulation formulation)
    : problem_(problem.is_nonlinear() ? without_overflow(problem) : std::move(problem)),
      formulation_(for_steps(formulation, problem_)),
      has_steady_matrix_(!problem_.is_nonlinear() && has_steady_coefficients(problem_)),
      roughness_(problem_) {}

Problem Stages::at(double time) const {
  return problem_.transformed([&](const Expression& data) { return at_time(data, time); });
}

Problem Stages::at(double time, const Space& space, const LocalVector& state) const {
  return has_nonlinear_contact(problem_) ? with_contacts_at(at(time), given_mean(space, state)) : at(time);
}

Dynamics Stages::dynamics(const DiscreteProblem& discrete, const Interval& times,
                          const LocalVector& guess) const {
  const CoefficientBounds bounds(at(times.lower, discrete.space(), guess), discrete, guess);
  refuse_unless_positive(bounds.diffusion.most > 0 &&
                         bounds.capacity.most > 0);  // `start` sees to the least values
  const Equation& equation = problem_.equation;
  const double length = discrete.domain().length;
  const double rate =
      bounds.diffusion.most / (length * length) + bounds.speed / length + bounds.reaction.magnitude();
  Dynamics dynamics = {
      .fields = {{0, 1}},
      .needs_earlier_states = depends_on(equation.capacity, symbol::unknown),
      .is_dissipative = has_steady_matrix_ && !problem_.has_convection() && !bounds.may_resonate,
      .own_time = std::isfinite(rate) ? bounds.capacity.most / rate : HUGE_VAL,
      .terms = nonlinear_terms(problem_, discrete),
      .bounds = [this] { return principle_ ? std::optional(principle_->bounds()) : std::nullopt; },
      // A step may pass a pole that the clipped data no longer have.
      .new_terms =
          [this, &discrete, has_poles = !problem_.poles().empty()] {
            const auto clipped =
                has_poles && clip_ && principle_ ? principle_->clipped(problem_, *clip_) : std::nullopt;
            return clipped ? std::optional(nonlinear_terms(*clipped, discrete)) : std::nullopt;
          },
      .keep_energy = [capacity = at_time(equation.capacity, times.lower),
                      &discrete](const Remap& remap) { return with_energy_kept(capacity, remap, discrete); }};
  for (const PlacedDatum& datum : problem_.data()) dynamics.data.push_back(datum.value);
  double coming_growth = 0;  // by a reaction that changes later
  if (const Expression slope = equation.reaction_slope(); depends_on(slope, symbol::time)) {
    std::vector<Interval> values(symbol::first_jet);
    std::ranges::copy(enclosure_of(discrete.domain().mesh), values.begin());
    values[symbol::time] = times;
    coming_growth = -Program({slope}).enclose(values)[0].lower / bounds.least_capacity;
  }
  dynamics.growth_rate = [this, coming_growth] {
    return std::max(
        {0.0, coming_growth, form_ ? -form_->bounds.reaction.least / form_->bounds.least_capacity : 0});
  };
  dynamics.true_range = [this] { return of_data_->bounds(); };
  if (dynamics.needs_earlier_states) {
    dynamics.has_front = [capacity = equation.capacity, share = resolved_share(discrete.space())](
                             const Interval& values) { return has_front(capacity, values, share); };
  }
  return dynamics;
}

// The guess interpolates the initial data, and so may overshoot a jump in them.
void Stages::start(const Stage& stage, const DiscreteProblem& discrete, const LocalVector& guess) {
  initial_ = stage.base;
  if (roughness_.is_any()) first_ = guess;
  Problem now = at(stage.time, discrete.space(), guess);
  const Interval known = initial_.bounds.value_or(Interval());
  const Interval found = initial_range(initial_, discrete);
  const Interval range = {std::clamp(found.lower, known.lower, known.upper),
                          std::clamp(found.upper, known.lower, known.upper)};
  of_data_.emplace(problem_, stage.time, range, discrete.domain().mesh).ignore_solution();
  if (problem_.is_nonlinear() || problem_.has_convection()) {
    now = principle_.emplace(problem_, stage.time, range, discrete.domain().mesh)
              .clipped(now, range)
              .value_or(now);
  }
  const CoefficientBounds bounds(now, discrete, guess);
  refuse_unless_positive(bounds.diffusion.least > 0 && bounds.capacity.least >= 0);
}

std::string Stages::solve(const Stage& stage, DiscreteProblem& discrete, LocalVector& state) {
  if (!stage.base.values) start(stage, discrete, state);
  const Problem now = without_idle_transfers(at(stage.time), discrete);
  time_ = stage.time;
  if (!stage.is_trial) of_data_->take_in_data(stage.time, discrete);
  if (!has_nonlinear_contact(now)) return solve_with_known_contacts(now, stage, discrete, state);
  ContactIteration contacts(now, given_mean(discrete.space(), state));
  std::string failure;
  for (bool goes_on = true; goes_on;) {
    failure = solve_with_known_contacts(contacts.next(), stage, discrete, state);
    goes_on = failure.empty() && contacts.goes_on(discrete, state, 0, stage.tolerance);
  }
  return failure.empty() ? contacts.failure() : failure;
}

std::string Stages::solve_with_known_contacts(Problem now, const Stage& stage, DiscreteProblem& discrete,
                                              LocalVector& state) {
  if (now.is_nonlinear()) return solve_nonlinear(now, stage, discrete, state);
  const bool keeps_matrix = std::exchange(shift_, stage.shift) == stage.shift && has_steady_matrix_ && form_;
  add_storage(now.equation, stage, discrete, state);
  const CoefficientBounds bounds = keeps_matrix ? form_->bounds : CoefficientBounds(now, discrete, state);
  if (!bounds.is_admissible())
    return "the diffusion is not positive, the capacity or a contact's conductance is negative, or a "
           "coefficient is not "
           "finite";
  form_ = std::make_unique<Form>(std::move(now), formulation_, bounds, discrete, state);
  const bool is_small = discrete.space().global_size() <= detail::policy::small_problem_dofs;
  std::string failure = discrete.solve_stage(
      state, is_small ? detail::policy::linear_tolerance : stage.tolerance, keeps_matrix);
  if (principle_ && failure.empty()) {
    principle_->take_in_data(stage.time, discrete);
    principle_->take_in_solution(discrete, state);
  }
  return failure;
}

std::string Stages::try_newton(const Problem& sharp, bool smooths, const Stage& stage,
                               DiscreteProblem& discrete, LocalVector& state) {
  Problem now = smooths ? smoothed(sharp, resolved_share(discrete.space()), narrower(discrete.space()),
                                   discrete, state, &first_)
                        : sharp;
  now.equation.capacity = sharp.equation.capacity;
  for (double reach = -1, size = 0; size > reach;
       size = std::isfinite(reach) ? range_of_u(discrete, state).magnitude() : 0) {
    reach = add_storage(now.equation, stage, discrete, state);
    const CoefficientBounds bounds(now, discrete, state);
    if (!bounds.is_admissible()) return inadmissible;
    form_ = std::make_unique<Form>(now, formulation_, bounds, discrete, state);
    if (std::string failure = discrete.solve_stage(state, stage.tolerance, false); !failure.empty())
      return failure;
  }
  return CoefficientBounds(now, discrete, state).is_admissible() ? "" : inadmissible;
}

double Stages::narrower(const Space& space) const {
  return roughness_.has_tests_in_diffusion ? 1 : resolved_share(space);
}

// An extrapolated guess may lie where the data are not defined, or beyond a pole; so may a state with new
// boundary values, whereas their harmonic extension stays within their range. Data that are not smooth in u
// are smoothed from their first failure on, and a diffusion that jumps always, for it may leave no root.
std::string Stages::try_guesses(const Problem& sharp, const Stage& stage, DiscreteProblem& discrete,
                                LocalVector& state) {
  const bool has_poles = !sharp.poles().empty();
  if (stage.latest && has_poles) state = *stage.latest;
  const LocalVector fallback = stage.latest ? *stage.latest : state;
  bool smooths = is_smoothed_ || roughness_.has_tests_in_diffusion;
  std::string failure = try_newton(sharp, smooths, stage, discrete, state);
  if (failure == inadmissible || (!failure.empty() && !smooths && roughness_.is_any())) {
    state = fallback;
    failure = try_newton(sharp, smooths = roughness_.is_any(), stage, discrete, state);
  }
  const auto check_poles = [&] {
    if (failure.empty() && crosses_pole(sharp, discrete, state))
      failure = "u undershoots beside the boundary";
  };
  if (stage.is_settling) check_poles();
  if (stage.is_settling && !failure.empty() && !sharp.dirichlet_data().empty()) {
    set_first_guess(sharp, discrete, typical_level(sharp, discrete), state);
    failure = try_newton(sharp, smooths, stage, discrete, state);
    check_poles();
  }
  if (!failure.empty()) return failure + hint_at_pole(sharp);
  if (smooths && !stage.is_trial && !std::exchange(is_smoothed_, true))
    note_smoothing(roughness_, resolved_share(discrete.space()), narrower(discrete.space()),
                   discrete.console());
  return "";
}

// A boundary flux may take u beyond the bounds that the stage began with.
std::string Stages::try_clipped(const Problem& now, const Stage& stage, DiscreteProblem& discrete,
                                LocalVector& state) {
  for (Interval bounds = principle_->bounds();;) {
    std::string failure = try_guesses(principle_->clipped(now, bounds).value_or(now), stage, discrete, state);
    if (!failure.empty()) return failure;
    principle_->take_in_solution(discrete, state);
    const Interval used = clip_.emplace(std::exchange(bounds, principle_->bounds()));
    if (used.lower <= bounds.lower && bounds.upper <= used.upper) return "";
  }
}

// The data are clipped from the first stage on that has no solution without, or one that runs away or has
// crossed a pole.
std::string Stages::solve_nonlinear(const Problem& now, const Stage& stage, DiscreteProblem& discrete,
                                    LocalVector& state) {
  principle_->take_in_data(stage.time, discrete);
  if (stage.latest) principle_->take_in_step(discrete.space(), *stage.latest);
  if (is_clipped_) return try_clipped(now, stage, discrete, state);
  const LocalVector guess = state;
  std::string failure = try_guesses(now, stage, discrete, state);
  if (failure.empty()) {
    principle_->take_in_solution(discrete, state);
    if (!principle_->runs_away() && !crosses_pole(now, discrete, state)) return "";
  }
  if (!principle_->clipped(now, principle_->bounds())) return failure;
  state = guess;
  std::string second = try_clipped(now, stage, discrete, state);
  is_clipped_ = second.empty() && !stage.is_trial;
  return second.empty() || failure.empty() ? second : failure;
}

Form Stages::checked_form(const DiscreteProblem& discrete, const LocalVector& state) const {
  refuse_poles(form_->problem, discrete, state);
  if ((is_smoothed_ || is_clipped_) && !roughness_.radicands.empty()) {
    refuse_negative_radicands(Roughness(at(time_)), discrete, state, [&](const Expression& radicand) {
      return !holds_unknown_slope(radicand) && principle_->is_never_negative(radicand);
    });
  }
  return *form_;
}

OptionalNumber Stages::stored_energy(const DiscreteProblem& discrete, const LocalVector& state) const {
  if (depends_on(problem_.equation.capacity, symbol::time)) return std::nullopt;
  return balance::stored_energy(form_->problem.equation.capacity, initial_, discrete, state);
}

}  // namespace lsfem::detail::balance
