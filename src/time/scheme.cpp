#include "time/scheme.hpp"

#include "base/error.hpp"
#include "time/policy.hpp"

namespace lsfem::detail {
namespace {

/// Of a state: more than the rounding with which a Runge-Kutta scheme rebuilds its last stage.
constexpr double same_state = 1e-9;

#if PETSC_VERSION_GE(3, 22, 0)
constexpr int unlimited = PETSC_UNLIMITED;
#else
constexpr int unlimited = -1;
#endif

Scheme& scheme_of(void* context) { return *static_cast<Scheme*>(context); }

}  // namespace

Scheme::Scheme(const Space& space, const SchemeOptions& options, int earlier_steps, StageSolver solver)
    : space_(space),
      options_(options),
      solver_(std::move(solver)),
      solution_(make_vector(space.communicator(), space.owned_size())),
      tolerances_(make_vector(space.communicator(), space.owned_size())),
      rate_(make_vector(space.communicator(), space.owned_size())),
      matrix_(make_shell(space.communicator(), space.owned_size(), &no_product_)) {
  check(TSCreate(space.communicator().handle(), ts_.out()));
  check(TSSetType(ts_, TSBDF));
  check(TSSetSolution(ts_, solution_));
  check(TSSetIFunction(
      ts_, nullptr,
      [](TS /*ts*/, PetscReal clock, Vec x, Vec rate, Vec result, void* context) {
        return guarded([&] {
          Scheme& scheme = scheme_of(context);
          check(VecCopy(rate, result));
          if (!scheme.is_in_stage_) scheme.subtract_rate(clock, x, result);
          scheme.stage_clock_ = clock;
        });
      },
      this));
  check(TSSetIJacobian(
      ts_, matrix_, matrix_,
      [](TS /*ts*/, PetscReal /*clock*/, Vec /*x*/, Vec /*rate*/, PetscReal shift, Mat /*matrix*/,
         Mat /*same*/, void* context) { return guarded([&] { scheme_of(context).shift_ = shift; }); },
      this));
  check(TSGetSNES(ts_, &snes_));
  check(SNESSetOptionsPrefix(snes_, "lsfem_stage_"));  // -snes_* options are for the solves within
  check(SNESSetType(snes_, SNESSHELL));
  check(SNESShellSetContext(snes_, this));
  check(SNESShellSetSolve(snes_, [](SNES snes, Vec x) {
    return guarded([&] {
      void* context = nullptr;
      check(SNESShellGetContext(snes, &context));
      scheme_of(context).solve_stage(x);
    });
  }));
  check(TSSetStepNumber(ts_, earlier_steps));
  follow_options();
}

// Without limits on failures, it is the stage solver that gives up, and says why.
void Scheme::follow_options() {
  check(TSGetAdapt(ts_, &adapt_));
  check(TSSetMaxTime(ts_, PETSC_MAX_REAL / 4));
  check(TSSetExactFinalTime(ts_, TS_EXACTFINALTIME_STEPOVER));
  check(TSSetErrorIfStepFails(ts_, PETSC_FALSE));
  if (options_.most_steps) check(TSSetMaxSteps(ts_, *options_.most_steps));
  check(TSSetMaxSNESFailures(ts_, options_.most_failures ? std::max(1, *options_.most_failures) : unlimited));
  check(TSSetMaxStepRejections(ts_, options_.most_rejections.value_or(unlimited)));
  check(TSSetTolerances(ts_, PETSC_DEFAULT, tolerances_, 0, nullptr));
  set_least_step(0);
  const OwnOptions checked(options_.for_petsc);
  in_context(options_.words, [&] { check(TSSetFromOptions(ts_)); });
  if (has_type(ts_.object(), TSTHETA)) check(TSThetaSetEndpoint(ts_, PETSC_TRUE));
}

std::string Scheme::name() const {
  TSType type = nullptr;
  check(TSGetType(ts_, &type));
  if (has_type(ts_.object(), TSBDF)) return fmt::format("BDF{}", order());
  if (!has_type(ts_.object(), TSARKIMEX)) return type;
  TSARKIMEXType tableau = nullptr;
  check(TSARKIMEXGetType(ts_, &tableau));
  return fmt::format("{} {}", type, tableau);
}

bool Scheme::is_backward_difference() const {
  return has_type(ts_.object(), TSBDF) || has_type(ts_.object(), TSBEULER);
}

bool Scheme::may_ring() const { return has_type(ts_.object(), TSCN) || has_type(ts_.object(), TSTHETA); }

bool Scheme::estimates_first_step() const { return !may_ring() && !has_type(ts_.object(), TSBEULER); }

int Scheme::order() const {
  PetscInt order = has_type(ts_.object(), TSBEULER) ? 1 : 2;
  if (has_type(ts_.object(), TSBDF)) check(TSBDFGetOrder(ts_, &order));
  return static_cast<int>(order);
}

int Scheme::rejections() const {
  PetscInt number = 0;
  check(TSGetStepRejections(ts_, &number));
  return static_cast<int>(number);
}

double Scheme::retry_share() const {
  double share = 0;
  check(TSAdaptGetScaleSolveFailed(adapt_, &share));
  return share;
}

void Scheme::restart(const LocalVector& state, double origin, double clock) {
  origin_ = origin;
  if (std::isnan(time_)) time_ = origin;
  last_stage_.clear();
  std::copy_n(state.begin(), space_.owned_size(), Entries<double>(solution_).begin());
  check(TSSetTime(ts_, clock));
  check(TSRestartStep(ts_));
}

void Scheme::set_least_step(double size) {
  const double longest = std::min(options_.longest_step, 2 * policy::largest_magnitude);
  const double least = std::max(size, options_.shortest_step);
  check(TSAdaptSetStepLimits(adapt_, std::min(least, std::nextafter(longest, 0)), longest));
}

void Scheme::set_tolerances(const std::vector<double>& errors) {
  std::ranges::copy(errors, Entries<double>(tolerances_).begin());
}

// Within a stage, F is dU/dt at the guess, less what the scheme has put on the right side. A shift that is
// nearly the last one is taken as that, so that the matrix is too. That scales the stage's distance from its
// guess, which only for BDF is a small part of the step.
void Scheme::solve_stage(Vec x) {
  const double last_shift = shift_;
  is_in_stage_ = true;
  check(SNESComputeFunction(snes_, x, rate_));
  check(SNESComputeJacobian(snes_, x, matrix_, matrix_));
  is_in_stage_ = false;
  const double same = has_type(ts_.object(), TSBDF) ? policy::same_step : policy::least_accuracy;
  if (std::abs(shift_ - last_shift) < same * last_shift) shift_ = last_shift;
  check(VecAYPX(rate_, -1 / shift_, x));
  LocalVector base;
  space_.to_local(Entries<const double>(rate_), base);
  space_.to_local(Entries<const double>(x), last_stage_);
  const bool is_solved = solver_(stage_clock_, shift_, std::move(base), last_stage_);
  if (!is_solved) {
    last_stage_.clear();
    return check(SNESSetConvergedReason(snes_, SNES_DIVERGED_INNER));
  }
  std::copy_n(last_stage_.begin(), space_.owned_size(), Entries<double>(x).begin());
  check(VecAXPBY(rate_, shift_, -shift_, x));
  check(SNESSetConvergedReason(snes_, SNES_CONVERGED_ITS));
}

bool Scheme::is_last_stage(Vec x) const {
  const Communicator& communicator = space_.communicator();
  if (!communicator.any(!last_stage_.empty())) return false;
  const Entries<const double> entries(x);
  const auto stage = as_vector(last_stage_).head(count(entries));
  return communicator.sum((Vector::Map(entries.data(), count(entries)) - stage).lpNorm<1>()) <=
         same_state * communicator.sum(stage.lpNorm<1>());
}

// An explicit first stage asks for R at the start of the step. That is the rate of the stage that ended the
// last step or, after a restart, that of a very short one.
void Scheme::subtract_rate(double clock, Vec x, Vec result) {
  if (!space_.communicator().any(!first_rate_.empty())) {
    if (is_last_stage(x)) {
      space_.to_local(Entries<const double>(rate_), first_rate_);
    } else {
      double size = 0;
      check(TSGetTimeStep(ts_, &size));
      size *= policy::settling_step;
      LocalVector start;
      space_.to_local(Entries<const double>(x), start);
      first_rate_ = start;
      if (!solver_(clock + size, 1 / size, start, first_rate_))
        throw solve_error("-ts_type {} needs du/dt at t = {:.7g}, and none was found; drop it", name(),
                          origin_ + clock);
      for (int k = 0; k < count(start); ++k) first_rate_[k] = (first_rate_[k] - start[k]) / size;
    }
  }
  const Entries<double> entries(result);
  for (int k = 0; k < count(entries); ++k) entries[k] -= first_rate_[k];
}

// As TSSolve does, it shows each state with the size of the step that is tried from it.
void Scheme::monitor(double next_size) {
  PetscInt steps = 0;
  check(TSGetStepNumber(ts_, &steps));
  check(TSSetTimeStep(ts_, next_size));
  check(TSMonitor(ts_, steps, time_, solution_));
}

void Scheme::explain_failure(TSConvergedReason reason) const {
  if (reason == TS_DIVERGED_NONLINEAR_SOLVE)
    throw solve_error("-ts_max_snes_failures has ended the run at t = {:.7g}", time_);
  throw solve_error("a step from t = {:.7g} was rejected more often than -ts_max_reject allows", time_);
}

Scheme::Step Scheme::step(double size) {
  double before = 0;
  double after = 0;
  PetscInt steps = 0;
  check(TSGetTime(ts_, &before));
  check(TSGetStepNumber(ts_, &steps));
  monitor(size);
  if (options_.most_steps && steps >= *options_.most_steps)
    throw solve_error("-ts_max_steps {} has ended the run at t = {:.7g}", steps, time_);
  first_rate_.clear();
  const PetscErrorCode code = TSStep(ts_);
  if (code == PETSC_ERR_SUP) in_context(options_.words, [&] { check(code); });  // a tableau with no estimate
  check(code);
  TSConvergedReason reason{};
  check(TSGetConvergedReason(ts_, &reason));
  if (reason < 0) explain_failure(reason);
  check(TSGetTime(ts_, &after));
  if (!is_last_stage(solution_) || std::abs(stage_clock_ - after) > policy::same_step * size)
    throw input_error("{} cannot be used: the steps of {} do not end on their last stage", options_.words,
                      name());
  time_ = origin_ + after;
  Step step{after - before, 0};
  check(TSGetTimeStep(ts_, &step.next));
  return step;
}

void Scheme::finish(double next_size) {
  monitor(next_size);
  in_context("-ts_view", [&] { check(TSViewFromOptions(ts_, nullptr, "-ts_view")); });
}

}  // namespace lsfem::detail
