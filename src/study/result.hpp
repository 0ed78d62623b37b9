// The result of one solve, whatever the strategy. Errors, probes, integrals, warnings and files all come from
// it.
#pragma once

#include "mesh/locate.hpp"
#include "solver/first_guess.hpp"
#include "study/goal_functional.hpp"
#include "study/run.hpp"
#include "system/fields.hpp"
#include "time/stage.hpp"

namespace lsfem::detail {

inline Expression measure_on(const Domain& domain, const Sides& sides) {
  return sides ? map_of(domain.mesh).facet_measure : map_of(domain.mesh).cell_measure;
}

/// A reason not to trust a result, with its remedy. A table of runs gives each kind once.
struct Warning {
  enum class Kind {
    convection,
    coarse_mesh,
    overshoot,
    stalled_flux,
    imbalance,
    shared_side,
    unseen_data,
    beyond_table,
    spread_source,
    open_side,
    amplified,
    inconsistent,
    singular,
    tolerance,
    long_steps,
    undetermined,
    point_condition,
    cancelling_integral,
    peak
  };

  Kind kind;
  std::string text;
};

/// For an estimate that is this share of the solution's energy norm.
Warning coarse_mesh_warning(double estimate);

/// The solution of the same problem at another degree.
struct SecondSolution {
  Space space;
  LocalVector values;
};

struct KeptFluxSolver;
struct Peak;
class Adjoints;

/// What is known of the true value of a goal.
struct GoalInterval {
  Interval values;
  std::vector<double> cell_errors =
      {};                    // in proportion to each local cell's share of the width, if that is known
  LocalVector adjoint = {};  // the discrete one, if it has been found on the way
  std::optional<Location> peak = {};  // of a goal that is a maximum, on the one rank that has it
};

struct Result {
  /// With all values zero.
  Result(std::shared_ptr<DiscreteProblem> discrete, const Fields& posed)
      : problem(std::move(discrete)), values(space().local_size()), fields(posed), unknowns(posed) {}

  [[nodiscard]] const Domain& domain() const { return problem->domain(); }
  [[nodiscard]] const Space& space() const { return wider_space ? *wider_space : problem->space(); }
  /// The values as a vector of the problem's own space. Collective, as are the next two.
  [[nodiscard]] LocalVector state() const;
  void set_state(const LocalVector& state);
  /// Starts again from zero on a problem with these blocks, unless it has them.
  void use_blocks(const std::vector<Family>& blocks);

  /// Of `physical` quantities, as [quantity][point]. Collective, as is the next.
  [[nodiscard]] std::vector<std::vector<double>> evaluate(
      std::vector<Expression> quantities, const std::vector<std::optional<Location>>& locations) const;
  /// Refuses an integrand that is not finite.
  [[nodiscard]] double integrate(const Expression& quantity, const Sides& sides) const;

  /// The `cell_squares` divided by their `overestimates`, for marking and for warnings.
  [[nodiscard]] std::vector<double> error_squares() const;
  /// What adaptivity goes by: those, or the `goal_squares`.
  [[nodiscard]] std::vector<double> marked_squares() const { return goal_squares.value_or(error_squares()); }
  /// The root of the `error_squares`' sum over the estimate, which is the inverse of the expected
  /// effectivity. Collective.
  [[nodiscard]] double error_over_estimate() const;

  std::shared_ptr<DiscreteProblem> problem;  // which may be solved again
  /// Set if the values have more blocks than `problem`, such as the equilibrated flux.
  std::shared_ptr<const Space> wider_space;
  LocalVector values;
  Fields fields;                   // as they were posed, with their pull-back to the `unknowns`
  Fields unknowns;                 // those in the space; Galerkin's method has no flux there
  double step_size = 0;            // that the next step in time would have
  std::optional<Interval> bounds;  // on the true first field in time, if a maximum principle gives them
  bool is_brief = false;           // of a time that is only listed, without flux, estimate or checks
  bool has_zero_mean = false;      // its first field, because nothing fixes the level
  Run run;
  std::vector<double> cell_squares;   // the functional on each local cell, if there is an estimate
  std::vector<double> overestimates;  // factors by which a bound's squares are known to be too large, or none
  std::shared_ptr<KeptFluxSolver> flux_solver;  // from the solve until its goals are bounded, if it has any
  std::vector<GoalInterval> goals;
  std::optional<std::vector<double>> goal_squares;       // by local cell, if the mesh is to adapt for goals
  std::vector<std::vector<std::vector<double>>> probes;  // as [field][component][point]
  std::vector<Warning> warnings;
  std::vector<std::string> notes;                          // for the report
  std::shared_ptr<const SecondSolution> at_higher_degree;  // if the checks have found one
  std::vector<double> squared_sizes;  // of the fields, relative to the first, if a second run needs them
};

/// How one kind of problem is solved and judged: its integrals, weights and checks. The calls come in this
/// order, and all but the first three are collective.
class Strategy {
 public:
  virtual ~Strategy() = default;

  /// Of the space that it needs.
  [[nodiscard]] virtual std::vector<Family> blocks() const = 0;
  /// Of the problem that it expects to solve.
  [[nodiscard]] virtual std::vector<Family> first_blocks() const { return blocks(); }
  /// All the data in its integrals.
  [[nodiscard]] virtual std::vector<PlacedDatum> data() const = 0;
  /// Poses and solves `result.problem`, and gives the result its values, method and estimate. A nonlinear
  /// problem starts from `guess`, if there is one. Throws rather than return what is no solution.
  virtual void solve(const Guess& guess, Result& result) = 0;
  /// For a steady problem that others solve, these three take the place of `solve`. The first tells whether
  /// the equations are known only after `solve`, and is not collective.
  [[nodiscard]] virtual bool must_solve_to_pose() const = 0;
  /// Poses on a new `result.problem` the equations that `solve` has solved, or else those that it would.
  virtual void pose(Result& result) = 0;
  /// Then gives the result its method and estimate, whether or not its values solve the equations.
  virtual void accept(Result& result) = 0;
  /// In a run in time, these three take the place of `solve`. The first sees a guess of the initial state.
  [[nodiscard]] virtual Dynamics dynamics(const DiscreteProblem& discrete, const Interval& times,
                                          const LocalVector& guess) const = 0;
  /// Solves a stage from the guess in `state`. Returns why it failed, or nothing.
  virtual std::string solve_stage(const Stage& stage, DiscreteProblem& discrete, LocalVector& state) = 0;
  /// Gives a result with the last stage's solution its method and estimate. `scale` is the range of the
  /// first field in time.
  virtual void conclude_stage(double scale, Result& result) = 0;
  /// Whether that makes use of `Result::is_brief`, which it may clear. Not collective.
  [[nodiscard]] virtual bool may_be_brief() const { return false; }
  /// Whether a run in time is to be checked by a second one. Not collective, nor is the next.
  [[nodiscard]] virtual bool needs_second_run() const { return false; }
  /// The same strategy in its first state, and without the checks that solve again.
  [[nodiscard]] virtual std::shared_ptr<Strategy> anew() const = 0;
  /// Adds what only this kind of problem has, after the measurements that all have.
  virtual void measure(Result& /*result*/) {}
  /// Gives a result its warnings, and what the checks have found on the way.
  virtual void judge(Result& result) const = 0;
  /// The same for the peak of a `physical` quantity that is reported under this name.
  [[nodiscard]] virtual std::optional<Warning> judge_peak(const std::string& /*name*/,
                                                          const Expression& /*quantity*/,
                                                          const Peak& /*peak*/,
                                                          const Result& /*result*/) const {
    return std::nullopt;
  }

  // For goals, after a steady solve.

  /// Of the equations that were posed last.
  [[nodiscard]] virtual WeakForm weak_form(const Result& result) const = 0;
  /// A guaranteed interval, if there is one.
  [[nodiscard]] virtual std::optional<GoalInterval> bound_goal(const GoalFunctional& /*goal*/,
                                                               Adjoints& /*adjoints*/,
                                                               const Result& /*result*/) const {
    return std::nullopt;
  }
  /// In the place of `solve`: poses the equations at the result's values, with the method and the weights of
  /// a strategy that has solved the same problem for slightly other data.
  virtual void pose_like(const Strategy& solved, Result& result) = 0;
};

}  // namespace lsfem::detail
