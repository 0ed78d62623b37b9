#include "balance/nonlinear.hpp"

#include "balance/auxiliary.hpp"
#include "balance/first_guess.hpp"
#include "balance/floating.hpp"
#include "balance/policy.hpp"
#include "balance/range_of_u.hpp"
#include "base/error.hpp"
#include "solver/continuation.hpp"

namespace lsfem::detail::balance {
namespace {

/// An attempt returns why it failed, or nothing.
class NonlinearSolve {
 public:
  NonlinearSolve(Problem problem, const Formulation& formulation, DiscreteProblem& discrete,
                 LocalVector& values)
      : problem_(std::move(problem)),
        formulation_(formulation),
        discrete_(discrete),
        values_(values),
        level_(typical_level(problem_, discrete)) {}

  Form run(const Guess& guess) {
    guess ? guess(discrete_.space(), values_) : set_first_guess(problem_, discrete_, level_, values_);
    const CoefficientBounds start = bounds(problem_);
    refuse_floating_parts(problem_, start, discrete_);
    if (is_floating(problem_, start)) {
      throw input_error(
          "with only Neumann data, and no reaction or source that depends on u, this nonlinear problem does "
          "not determine u; give a {} or {} condition",
          Setting::dirichlet, Setting::robin);
    }
    if (!start.is_admissible()) {
      throw input_error(
          "at the first guess, {} is not positive or a coefficient is not finite; give a guess with {}",
          Setting::diffusion, Setting::initial);
    }
    const LocalVector first = values_;
    std::string failure = attempt(problem_, {});
    if (!failure.empty() && starts_continuation(discrete_.console())) {
      values_ = first;
      failure = continue_from_linear();
      if (!failure.empty() && roughness_.is_any()) {
        values_ = first;
        failure = narrow_steps();
      } else if (!failure.empty() && problem_.has_convection() && relax()) {
        failure = "";
      }
    }
    if (!failure.empty()) throw solve_error("no solution was found: {}{}", failure, hint_at_pole(problem_));
    refuse_poles(problem_, discrete_, values_);
    if (is_smoothed_) refuse_negative_radicands(roughness_, discrete_, values_);
    const CoefficientBounds end = bounds(problem_);
    if (!is_relaxed_ && (end.may_resonate || (is_disputed_ && end.peclet <= policy::thin_layers) ||
                         (may_amplify(problem_, end, discrete_, values_) &&
                          is_nearly_singular(problem_, end, discrete_, values_))))
      ask_second_opinion(*form_, discrete_, values_);
    return *form_;
  }

 private:
  [[nodiscard]] CoefficientBounds bounds(const Problem& problem) const {
    return {problem, discrete_, values_};
  }

  [[nodiscard]] Method method_for(const Problem& problem) const {
    if (formulation_.method != Method::automatic) return formulation_.method;
    const CoefficientBounds sizes = bounds(problem);
    return sizes.is_admissible() ? choose_method(formulation_, problem, sizes, discrete_, values_).method
                                 : Method::ls;
  }

  /// One Newton solve, with the weights frozen where it starts.
  std::string newton(const Problem& problem, Method method, const NewtonSettings& limits) {
    Formulation formulation = formulation_;
    formulation.method = method;
    const CoefficientBounds sizes = bounds(problem);
    if (!sizes.is_admissible()) return inadmissible;
    form_ = std::make_unique<Form>(problem, formulation, sizes, discrete_, values_);
    const NewtonResult result = discrete_.solve(values_, limits);
    return result.converged() && !bounds(problem).is_admissible() ? inadmissible : result.failure;
  }

  std::string attempt(const Problem& problem, const NewtonSettings& limits) {
    is_disputed_ = false;
    const Method first_method = method_for(problem);
    std::string failure = newton(problem, first_method, limits);
    if (!failure.empty()) return failure;
    // Method and weights came from the guess. Taken from the solution, they leave no trace of it.
    const Method method = method_for(problem);
    if (method != first_method || discrete_.system().has_frozen_weights())
      failure = newton(problem, method, limits);
    return failure.empty() && method == Method::ls ? confirm(problem, limits) : failure;
  }

  /// A minimiser of the functional is a solution only if Galerkin's equations have a root beside it.
  std::string confirm(const Problem& problem, const NewtonSettings& limits) {
    AuxiliarySolve galerkin(problem, discrete_, values_);
    if (!galerkin.solve(on_the_way).converged())
      return "the least-squares functional has a minimum, but it does not solve the equation";

    if (galerkin.difference(values_) < policy::same_solution) return "";
    galerkin.copy_u(values_);
    std::string failure = newton(problem, Method::ls, limits);
    is_disputed_ = failure.empty() && galerkin.difference(values_) >= policy::same_solution;
    return failure;
  }

  /// At 0 all data are taken at the typical level and slope of u, and the diffusion is `boost_` times as
  /// large.
  [[nodiscard]] Problem on_path(double position) const {
    if (position == 1) return problem_;
    const Expression u = level_ + position * (Expression::variable(symbol::unknown) - level_);
    const auto slope = [&](symbol::Slope which) {
      return position * Expression::variable(which.number()) + (1 - position) * typical_slope_;
    };
    Problem stage =
        problem_.transformed([&](const Expression& data) { return with_unknown_as(data, u, slope); });
    stage.equation.diffusion = stage.equation.diffusion.transformed(
        [&](const Expression& entry) { return std::pow(boost_, 1 - position) * entry; });
    return stage;
  }

  /// Smooths comparisons and roots as a mesh with a single spacing of nodes would, and halves the width until
  /// it suits this mesh. A step in a source pins u to its tail, which is several widths off, so that is
  /// narrowed on while Newton's method bears it.
  std::string narrow_steps() {
    const Problem sharp = problem_;
    const double last = resolved_share(discrete_.space());
    boost_ = 1;
    for (int halvings = std::max(0, std::ilogb(policy::smoothed_spacings / last)); halvings >= 0;
         --halvings) {
      const LocalVector before = values_;
      problem_ = smoothed(sharp, std::ldexp(last, halvings), 1, discrete_, values_);
      if (attempt(problem_, {}).empty()) continue;
      values_ = before;
      if (const std::string failure = continue_from_linear(); !failure.empty())
        return "the data are not smooth in u, and even when they are smoothed, " + failure;
    }
    is_smoothed_ = true;
    double narrower = 1;
    while (roughness_.has_tests && !roughness_.has_tests_in_diffusion && narrower > last) {
      const LocalVector before = values_;
      const Problem narrow = smoothed(sharp, last, narrower / 2, discrete_, values_);
      if (attempt(narrow, {}).empty()) {
        problem_ = narrow;
        narrower /= 2;
        continue;
      }
      values_ = before;
      if (std::string failure = attempt(problem_, {}); !failure.empty()) return failure;
      break;
    }
    note_smoothing(roughness_, last, narrower, discrete_.console());
    return "";
  }

  /// Implicit Euler steps of growing length (pseudo-transient continuation). They
  /// reach a solution whose Jacobian is singular to rounding, as for a layer that only exponentially small
  /// terms keep in place.
  bool relax() {
    const double crossing_rate = bounds(problem_).speed / discrete_.domain().length;
    const Expression u = Expression::variable(symbol::unknown);
    double rate = crossing_rate;
    for (int step = 0; step < policy::most_relaxations && rate < crossing_rate / policy::relaxation_tolerance;
         ++step) {
      const LocalVector before = values_;
      Problem stage = problem_;
      stage.equation.source += rate * (frozen(at_u(u)) - u);
      if (!newton(stage, method_for(problem_), on_the_way).empty()) {
        values_ = before;
        rate *= 3;
        continue;
      }
      const Space& space = discrete_.space();
      const double change = space.communicator().max(
          (as_vector(values_) - as_vector(before)).head(space.block_begin(1)).lpNorm<Eigen::Infinity>());
      const Range range = range_of_u(discrete_, values_);
      const double slowest = policy::relaxation_tolerance * crossing_rate;
      if (rate == slowest && change <= policy::relaxation_tolerance * (range.most - range.least))
        return finish_relaxation();
      rate = std::max(slowest, rate / 10);
    }
    return false;
  }

  bool finish_relaxation() {
    const LocalVector settled = values_;
    if (attempt(problem_, on_the_way).empty() && attempt(problem_, {}).empty()) return true;
    values_ = settled;
    Formulation formulation = formulation_;
    formulation.method = method_for(problem_);
    form_ = std::make_unique<Form>(problem_, formulation, bounds(problem_), discrete_, values_);
    discrete_.console().warning(
        "the equations hardly determine this solution: a change in the last digits of the data, or another "
        "mesh, may move a layer far. It is right only if the data are exactly as given, as by symmetry");
    return is_relaxed_ = true;
  }

  /// The path starts with so much diffusion that the Peclet number is harmless.
  std::string continue_from_linear() {
    const LocalVector first = values_;
    const Range range = range_of_u(discrete_, values_);
    typical_slope_ = (range.most - range.least) / discrete_.domain().length;
    const CoefficientBounds sizes = bounds(problem_);
    for (double excess = std::max({sizes.peclet / policy::harmless_peclet, sizes.damkohler.most, sizes.biot});
         ; values_ = first) {
      boost_ *= std::max(1.0, excess);
      const std::string failure = attempt(on_path(policy::path_start), on_the_way);
      if (!failure.empty()) return "even with the nonlinearity almost removed, " + failure;
      excess = std::sqrt(bounds(problem_).peclet / boost_ / policy::harmless_peclet);
      if (!(excess > 2)) break;  // a smaller boost is not worth a solve
    }
    return follow_path(
        values_, policy::path_start,
        [&](double position, NewtonSettings limits) { return attempt(on_path(position), limits); },
        discrete_.console());
  }

  Problem problem_;
  Formulation formulation_;
  DiscreteProblem& discrete_;
  LocalVector& values_;
  double level_;
  std::unique_ptr<Form> form_;
  Roughness roughness_{problem_};
  bool is_smoothed_ = false;
  bool is_relaxed_ = false;  // the solution is that of `relax`, which Newton's method cannot confirm
  double typical_slope_ = 0;
  double boost_ = 1;
  bool is_disputed_ = false;  // least squares and Galerkin disagree on the last solution
};

}  // namespace

Form solve_nonlinear_problem(const Problem& problem, const Formulation& formulation, const Guess& guess,
                             DiscreteProblem& discrete, LocalVector& values) {
  return NonlinearSolve(problem, formulation, discrete, values).run(guess);
}

}  // namespace lsfem::detail::balance
