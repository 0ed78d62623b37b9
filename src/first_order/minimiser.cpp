#include "first_order/minimiser.hpp"

#include "base/text.hpp"
#include "first_order/multipliers.hpp"
#include "first_order/pins.hpp"
#include "first_order/policy.hpp"
#include "first_order/well_posedness.hpp"
#include "laws/corners.hpp"
#include "projection/projector.hpp"
#include "solver/continuation.hpp"
#include "study/data_check.hpp"
#include "study/discrepancy.hpp"
#include "study/measure.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::first_order {
namespace {

EssentialConditions essential_conditions(const System& system, const Settings& settings) {
  std::vector<Datum> data;
  EssentialConditions conditions;
  for (const auto& [name, block, part, vector] : system.fixed) {
    data.push_back({"the value of " + name, system.fields.pull_back(part.value), part.sides});
    conditions.fixed[block].push_back({part.sides, data.back().value});
  }
  check_data(*system.domain, data, {},
             projection_rules(system.domain->mesh, settings.basis.degree, settings.lifting));
  for (int b = 0; b < count(system.fields.blocks()); ++b) {
    if (system.floats(b)) conditions.pinned.push_back(b);
  }
  if (system.has_laws())
    conditions.adjust = [&system](const Space& space, FixedValues& fixed) {
      std::vector<laws::Fixed> all;
      for (const auto& [name, block, part, vector] : system.fixed) all.push_back({name, block, part});
      for (const Fields::Description& field : system.fields.descriptions()) {
        if (field.is_vector && field.family == Family::lagrange)
          laws::keep_normal_components(all, system.fields, field.first_block, space, fixed);
      }
    };
  return conditions;
}

class Minimiser {
 public:
  Minimiser(const System& system, DiscreteProblem& discrete, LocalVector& values)
      : system_(system), discrete_(discrete), space_(discrete.space()), values_(values) {}

  std::string run_stage(double tolerance, std::optional<Weighting>& kept) {
    EssentialConditions conditions = essential_conditions(system_, discrete_.settings());
    conditions.are_moving = true;
    discrete_.constrain(conditions);
    discrete_.impose(values_);
    if (is_nonlinear_) first_ = values_;
    const bool keeps_matrix = kept.has_value();
    if (!kept) choose_weights(true);
    kept = weighting_ = kept.value_or(weighting_);
    pose(1);
    return with_matrix([&] { return discrete_.solve_stage(values_, tolerance, keeps_matrix); });
  }

  Weighting run(const Guess& guess) {
    const EssentialConditions conditions = essential_conditions(system_, discrete_.settings());
    discrete_.constrain(conditions);
    for (const auto& [block, data] : conditions.fixed) {
      if (is_nonlinear_ && space_.families()[block] == Family::lagrange)
        extend_harmonically(discrete_, {space_.basis()}, block, data, 0, values_);
    }
    if (guess && is_nonlinear_) guess(space_, values_);
    discrete_.impose(values_);
    if (is_nonlinear_) first_ = values_;
    check_equations();
    choose_weights();
    std::string failure = is_nonlinear_ ? solve_nonlinear_system() : solve_regular();
    // Updates use the last Jacobian, so in a nonlinear system they must be followed by Newton's method.
    for (int round = 0; round < policy::most_update_rounds && failure.empty(); ++round) {
      if (!update_multipliers() || !is_nonlinear_) break;
      failure = solve(1);
    }
    if (!failure.empty()) throw solve_error("no solution was found: {}", failure);
    return weighting_;
  }

  void pose_alone(Weighting& known, const LocalVector& frozen) {
    discrete_.constrain(essential_conditions(system_, discrete_.settings()));
    discrete_.impose(values_);
    first_ = frozen;
    weighting_ = known;
    if (known.weights.empty()) {
      check_equations();
      choose_weights();
      known = weighting_;
    }
    pose(1);
  }

  void check_equations() const {
    Sampler sampler(space_, rules_of(discrete_.quadrature()), {&values_});
    for (const auto& [name, residuals, weight, sides, vector, is_law, key, stored] : system_.equations) {
      const std::vector<Batch> batches = discrete_.batching().on(sides);
      Expression all;
      for (const Expression& residual : residuals) {
        all += abs(residual);
        for (const physical::Jet& jet : physical::jets_in(residual))
          all += abs(derivative(residual, jet.number()));
      }
      sampler.refuse_unless_finite(
          batches, system_.fields.pull_back(all),
          is_nonlinear_ ? "at the first guess (use guess(), or add a small constant under a root), " + name +
                              " or its slope"
                        : name);
      sampler.refuse_unless_finite(batches, system_.fields.pull_back(weight), "the weight of " + name);
      if (const auto point = sampler.find(batches, 1 - less(0, system_.fields.pull_back(weight))))
        throw input_error("the weight of {} must be positive, but is not at {}", name,
                          format_point(*point, space_.mesh().dimension));
    }
  }

 private:
  void choose_weights(bool is_transient = false) {
    Sampler sampler(space_, rules_of(discrete_.quadrature()), {&values_, &values_});
    const double relaxation = weighting_.relaxation;
    weighting_ = balanced_weights(system_, sampler, discrete_.batching());
    weighting_.relaxation = relaxation;
    set_law_factors(system_, space_, is_transient, weighting_);
  }

  [[nodiscard]] std::vector<Integral> integrals(double position) const {
    std::vector<Integral> all = equation_integrals(system_, weighting_, discrete_, position);
    for (const System::Pin& pin : system_.pins) all.push_back(pin_integral(system_, weighting_, pin));
    return all;
  }

  void pose(double position) {
    discrete_.pose({.integrals = integrals(position),
                    .is_nonlinear = is_nonlinear_,
                    .frozen = first_,
                    .iterates_slowly = space_.blocks() > 2 &&
                                       (weighting_.reduced_factor > 0 ||
                                        slenderness(system_, space_) > policy::most_iterated_slenderness)});
  }

  bool update_multipliers() {
    return seek_multipliers(system_, weighting_, discrete_, values_, [&] {
      const int earlier = discrete_.solver().iterations();
      const auto response = respond(discrete_, integrals(1), values_, policy::forcing_term);
      discrete_.work.linear_iterations += discrete_.solver().iterations() - earlier;
      if (response) Eigen::Map<Vector>(values_.data(), count(values_)) -= as_vector(response->change);
      return response.has_value();
    });
  }

  /// Further solves need the matrix, which Newton's method does not make if it takes no step.
  std::string with_matrix(const std::function<std::string()>& solve) {
    const int earlier = discrete_.work.newton_iterations;
    std::string failure = solve();
    if (is_nonlinear_ && discrete_.work.newton_iterations == earlier && system_.has_laws())
      discrete_.solver().linearise(values_, Linearisation::gauss_newton);
    return failure;
  }

  /// Returns why it failed, or nothing.
  std::string solve(double position, NewtonSettings limits = {}) {
    pose(position);
    return with_matrix([&] {
      return discrete_
          .solve(values_, limits, space_.blocks() > 2 ? policy::relaxed_tolerance : policy::linear_tolerance)
          .failure;
    });
  }

  /// The same, but if the matrix is singular to rounding, as in a long channel, the factor on the flux
  /// balances is lowered to its root and then to 1. If neither helps, the usual factor stays.
  std::string solve_regular(NewtonSettings limits = {}) {
    const auto is_relaxable = [](const System::Equation& law) {
      return !law.key.empty() && is_flux_balance(law);
    };
    if (std::ranges::none_of(system_.equations, is_relaxable)) return solve(1, limits);
    const LocalVector start = values_;
    const double first = weighting_.relaxation;
    for (const double relaxation :
         {1.0, std::sqrt(policy::flux_balance_factor), policy::flux_balance_factor}) {
      if (relaxation < first) continue;
      weighting_.relaxation = relaxation;
      try {
        std::string failure = solve(1, limits);
        if (!failure.empty() && limits.most_steps != 1)
          return failure;  // not the matrix, but Newton's method
        LinearSolver& solver = discrete_.solver();
        if (!solver.is_rescue() && (!solver.is_direct() || (!is_singular(solver) && !solver.is_rescue())))
          return failure;
      } catch (const Error& error) {
        if (error.status() != ExitStatus::not_solved || user_chooses_linear_solver() ||
            discrete_.settings().solver == SolverChoice::iterative)
          throw;
      }
      values_ = start;
    }
    weighting_.relaxation = first;
    return solve(1, limits);
  }

  std::string solve_nonlinear_system() {
    // Terms that vanish at the first guess, as products of fields may, count in the weights after one step.
    std::string failure = solve_regular({.most_steps = 1});
    if (!failure.empty()) {
      if (space_.communicator().any(!as_vector(values_).allFinite())) values_ = first_;
      first_ = values_;
      choose_weights();
      failure = solve_regular();
    }
    if (!failure.empty() && starts_continuation(discrete_.console())) {
      values_ = first_;
      failure = follow_path(
          values_, 0, [&](double position, NewtonSettings limits) { return solve(position, limits); },
          discrete_.console());
    }
    // Weights that the user made of the fields are taken from the solution, so that the guess leaves no
    // trace.
    const auto depends_on_fields = [](const auto& equation) {
      return !physical::jets_in(equation.weight).empty();
    };
    if (!failure.empty() || std::ranges::none_of(system_.equations, depends_on_fields)) return failure;
    first_ = values_;
    check_equations();
    return solve(1);
  }

  const System& system_;
  DiscreteProblem& discrete_;
  const Space& space_;
  LocalVector& values_;
  bool is_nonlinear_ = system_.is_nonlinear();
  LocalVector first_;  // the frozen state
  Weighting weighting_;
};

/// Sets the relative estimate, and returns each equation's own. Residuals are compared with their terms under
/// the balanced weights, whatever the user's are. Of all the terms, only the `steady` ones count, for a short
/// step would dwarf them.
std::vector<double> relative_residuals(const System& system, const System& steady, const Weighting& weighting,
                                       Result& result) {
  Sampler sampler(result.space(), rules_of(finer_rule(result.space(), 1)),
                  result.problem->system().state(result.values));
  std::vector<std::vector<double>> sums;  // of each equation's squared residuals, and of its squared terms
  double all_residuals = 0;
  double all_terms = 0;
  for (int k = 0; k < count(system.equations); ++k) {
    const System::Equation& equation = system.equations[k];
    const Expression weight = weighting.weights[k] * measure_on(*system.domain, equation.sides);
    Expression squares;
    for (const Expression& residual : equation.residuals)
      squares += square(system.fields.pull_back(residual));
    sums.push_back(
        sampler.integrals(result.problem->batching().on(equation.sides),
                          {weight * squares, weight * squared_terms(system, equation),
                           &steady == &system ? 0 : weight * squared_terms(steady, steady.equations[k])}));
    all_residuals += sums[k][0];
    if (!equation.sides) all_terms += sums[k][&steady == &system ? 1 : 2];
  }
  refuse_unless_finite(all_terms + result.run.estimate.value_or(0));
  const auto ratio = [](double part, double size) {
    return part == 0 ? 0 : std::sqrt(part / std::max(part, size));
  };
  result.run.relative_estimate = ratio(all_residuals, all_terms);
  std::vector<double> ratios(sums.size());
  for (int k = 0; k < count(sums); ++k)
    ratios[k] = ratio(
        sums[k][0], sums[k][1] + (system.equations[k].sides ? 1 : policy::least_share_of_terms) * all_terms);
  return ratios;
}

/// Whether the residuals are rounding beside the largest field, as in a fluid at rest under its weight.
bool is_at_rounding(const Weighting& weighting, const Result& result) {
  return result.run.estimate.value_or(0) <=
         policy::rounding * std::sqrt(squared_norm(result, weighting.squared_sizes));
}

/// Sets the estimate and the relative one, and returns each equation's own.
std::vector<double> measure_residuals(const System& system, const System& steady, const Weighting& weighting,
                                      Result& result) {
  impose_means(system, weighting, result);
  const std::vector<Integral> integrals = equation_integrals(system, weighting.even(), *result.problem);
  measure_estimate({}, result, &integrals);
  return relative_residuals(system, steady, weighting, result);
}

void finish_result(const System& system, Result& result) {
  result.problem->remove_means(result.values);
  result.run.method = "ls";
  result.run.estimate_scale = "the size of the equations' terms";
  for (const System::Equation& law : system.equations) {
    if (!law.key.empty())
      result.run.conservation.emplace_back(
          law.key,
          Losses(system, law, *result.problem, result.values).imbalance(result.space().communicator()));
  }
}

}  // namespace

void pose_functional(const System& system, Weighting& weighting, const LocalVector& frozen, Result& result) {
  Minimiser(system, *result.problem, result.values).pose_alone(weighting, frozen);
}

void assess_given(const System& system, const Weighting& weighting, Result& result) {
  // The modes that a condition on a mean moves along are found by solves.
  if (std::ranges::any_of(system.pins, [](const System::Pin& pin) { return !pin.point; }))
    result.problem->solver().linearise(result.values, Linearisation::gauss_newton);
  measure_residuals(system, system, weighting, result);
  finish_result(system, result);
}

Minimum minimise(const System& system, const Guess& guess, Result& result) {
  return assess(system, system, Minimiser(system, *result.problem, result.values).run(guess), result);
}

std::string minimise_stage(const System& system, const Stage& stage, DiscreteProblem& discrete,
                           LocalVector& state, std::optional<Weighting>& weighting) {
  Minimiser minimiser(system, discrete, state);
  if (!stage.base.values) minimiser.check_equations();
  return minimiser.run_stage(stage.tolerance, weighting);
}

Minimum assess(const System& system, const System& steady, const Weighting& weighting, Result& result) {
  if (system.is_nonlinear()) result.problem->solver().linearise(result.values, Linearisation::gauss_newton);
  std::vector<double> residuals = measure_residuals(system, steady, weighting, result);
  if (system.is_nonlinear() && result.run.relative_estimate.value_or(0) > policy::negligible_mismatch)
    refuse_false_minimum(result.problem->solver(), result.values);
  finish_result(system, result);
  return {weighting, std::move(residuals), system.has_laws() && is_at_rounding(weighting, result)};
}

}  // namespace lsfem::detail::first_order
