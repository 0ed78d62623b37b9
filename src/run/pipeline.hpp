// The one way from a problem, as data, to its result: check the data, let the strategy solve, measure, warn.
// Drivers and the library both take it.
#pragma once

#include "run/goal.hpp"
#include "run/planned_run.hpp"
#include "study/data_check.hpp"

namespace lsfem::detail {

/// Data under the name that their user gave them, so that a fault can be blamed on them.
struct NamedData {
  std::string name;
  std::optional<Setting> coefficient;  // which they are, if the name says so
  std::vector<Expression> values;      // the components
  std::vector<Datum> parts;            // those that are given for one region, and are 1 outside it
};

/// A boundary condition that has facets.
struct ConditionInForce {
  std::string name;  // of its data
  std::string words;
};

struct ReportedIntegral {
  std::string name;
  Expression integrand;
  Sides sides;
  std::string origin;  // for messages
};

struct PointSource {
  Point centre;
  Expression strength;
  std::string text;    // of the strength
  std::string origin;  // for messages
};

/// One problem on one mesh. Expressions are `physical`.
struct PosedProblem {
  std::shared_ptr<const Domain> domain;
  Fields fields;
  std::map<int, Expression> guesses = {};  // by block
  std::map<int, Expression> exact = {};    // by the variable of a field's value
  std::vector<ReportedIntegral> integrals = {};
  std::vector<NamedData> named_data = {};
  std::vector<Datum> data = {};  // to be checked; these are on the reference cell
  std::vector<ConditionInForce> conditions = {};
  std::vector<std::string> notes = {};
  std::vector<Warning> warnings = {};
  std::vector<Point> probes = {};
  std::vector<std::optional<Location>> locations = {};  // of the probes
  Settings settings = {};
  std::shared_ptr<Strategy> strategy = {};
  std::optional<TimeSettings> time = {};
  std::map<int, Expression> initial = {};  // like `exact`
  std::string initial_name = {};           // of the initial state or the guess, if the user has one for it
  std::string start_file = {};
  std::vector<PointSource> point_sources = {};
  std::vector<SourceBall> balls = {};  // of those
  bool goes_on = false;  // it starts from the same run's state on another mesh, whose integrals are kept
  std::vector<std::pair<std::string, Expression>> maxima = {};  // to be reported
  std::vector<Expression> outflow = {};  // for the report of each boundary: one density, or none
  std::vector<Expression> force = {};    // the same with one for each direction
  std::optional<Expression> mean = {};   // and a quantity whose mean is reported
  std::string mean_name = {};
  bool is_scalar = false;  // one balance of convection and diffusion, which reports its fluxes by itself
  std::vector<Goal> goals = {};
  std::shared_ptr<StepHistory> earlier_steps = {};  // of the run that it goes on with
  int refinements = 0;                              // the uniform ones of its mesh
  int modes = 0;
};

/// Refuses bad data, unless the problem is one in time. Collective.
void check_problem(const PosedProblem& problem);

/// The same problem, with the data for checks and measurements as they are at a time.
PosedProblem at_time(PosedProblem problem, double time);

/// Gives a discrete problem the cut-cell rules for these data, and checks the coefficients on them.
/// Collective.
void use_cut_rules(const PosedProblem& problem, const std::vector<PlacedDatum>& data,
                   DiscreteProblem& discrete);

/// Adds the measurements and warnings to a result of the strategy, on those data.
/// The strategy's checks hold only for values that it `has_solved` for itself. Collective.
void measure_result(const PosedProblem& problem, const std::vector<PlacedDatum>& data, Result& result,
                    bool has_solved = true);

/// A nonlinear problem starts from `start`, where that sets a field. `discrete` may come from an earlier
/// result with the same domain, blocks and settings, and then keeps what it can. Collective.
Result solve_problem(const PosedProblem& problem, const Guess& start, Console& console,
                     std::shared_ptr<DiscreteProblem> discrete = {});

}  // namespace lsfem::detail
