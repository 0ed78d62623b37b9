#include "first_order/strategy.hpp"

#include <set>

#include "base/error.hpp"
#include "first_order/free_pressure.hpp"
#include "first_order/laws.hpp"
#include "first_order/pins.hpp"
#include "first_order/policy.hpp"
#include "first_order/rigid_motions.hpp"
#include "first_order/second_degree.hpp"
#include "first_order/stages.hpp"
#include "first_order/well_posedness.hpp"
#include "mesh/periodicity.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::first_order {

namespace {

/// Warns of a large residual, and of a boundary without a condition.
std::vector<Warning> inspect(const System& system, const std::vector<double>& residuals) {
  std::vector<Warning> found;
  if (const auto worst = std::ranges::max_element(residuals); *worst > policy::large_residual) {
    found.push_back(
        {Warning::Kind::coarse_mesh,
         fmt::format("the residual of {} is {:.0f} % of its terms, so the solution may be far off; refine or "
                     "raise the degree, and if that does not help, check the conditions and weights",
                     system.equations[worst - residuals.begin()].name, 100 * *worst)});
  }
  const std::set<Side> covered(system.spoken_for.begin(), system.spoken_for.end());
  if (system.domain->mesh.communicator.any(covered.size() < system.domain->boundary.sides().size())) {
    found.push_back({Warning::Kind::open_side,
                     "part of the boundary has no condition, and least squares implies none; give it one or, "
                     "if it needs none, say so with leave_open()"});
  }
  return found;
}

/// The derivative of the minimiser by the logarithm of an equation's weight. The true solution does not
/// depend on weights, so this much is error. Multipliers would follow a change of the weights, and get one
/// update for it.
double weight_sensitivity(const System& system, Weighting weighting, int equation, const Result& solved) {
  DiscreteProblem& discrete = *solved.problem;
  const bool has_multipliers = !std::exchange(weighting.multipliers, {}).empty();
  const auto find_response = [&] {
    return respond(discrete, equation_integrals(system, weighting, discrete, 1, equation), solved.values,
                   policy::algebraic_share);
  };
  const System::Equation& law = system.equations[equation];
  if (has_multipliers && !law.is_law) return 0;  // all sum to zero
  auto response = find_response();
  if (response && has_multipliers && !law.key.empty()) {
    LocalVector moved = solved.values;
    std::ranges::transform(moved, response->change, moved.begin(), std::plus());
    const Losses losses(system, law, discrete, moved);
    for (std::vector<double>& cells : weighting.multipliers[equation] = losses.of_cells)
      std::ranges::transform(cells, losses.measures, cells.begin(), std::divides());
    response = find_response();
  }
  // If the solve fails, the test for a singular matrix decides.
  return response ? relative_change(system, weighting, discrete, solved.values, std::move(response->change))
                  : 0;
}

void vary_weights(const System& system, const Weighting& weighting, const Result& solved,
                  std::vector<Warning>& found) {
  double largest = 0;
  for (int k = 0; k < count(system.equations); ++k)
    largest = std::max(largest, weight_sensitivity(system, weighting, k, solved));

  if (largest <= policy::warned_error) return;
  found.push_back(
      {Warning::Kind::weights,
       fmt::format(
           "the solution depends on the weights of the equations, and so is off by about {:.1f} %, and "
           "small forces by far more; {}refine or raise the degree",
           100 * largest,
           system.has_laws() ? "" : "state each conservation law with conservation_law(), or ")});
}

/// The a posteriori checks that take further solves. Throws if the solution is not unique. A run in time is
/// checked for that and for its weights alone.
void verify(const System& system, const Minimum& minimum, Result& solved, std::vector<Warning>& found) {
  const Weighting& weighting = minimum.weighting;
  const LogStage stage("Verification");
  const double estimate = solved.run.relative_estimate.value_or(0);
  const bool may_be_singular = is_singular(solved.problem->solver());
  const double ours = may_be_singular || solved.run.time ? 0 : compliance(system, weighting, solved);
  const bool is_compliant = ours > policy::large_compliance;
  // If the equations are met exactly, other weights and another degree have nothing to show.
  const bool is_exact = estimate < policy::negligible_mismatch || minimum.is_at_rounding;
  if (!may_be_singular && !is_exact) vary_weights(system, weighting, solved, found);
  if (!may_be_singular && !is_compliant && (is_exact || solved.run.time)) return;
  const SecondDegree other(system, weighting, solved, degree_to_compare(solved.space()),
                           solved.problem->batching().cut_rules(), is_compliant);

  const double growth =
      std::pow(other.compliance.value_or(ours) / ours, other.degree > solved.space().degree() ? 1 : -1);
  if (is_compliant && growth > policy::growing_compliance) {
    found.push_back(
        {Warning::Kind::undetermined,
         "part of the solution is less and less constrained as the degree rises, so its "
         "size is arbitrary; look for a missing condition, such as the circulation round a hole, or else "
         "refine"});
  }
  if (is_exact && !may_be_singular) return;
  if (may_be_singular && other.change > policy::warned_error) {
    throw solve_error(
        "the equations and conditions do not determine the fields, or too weakly for double precision; look "
        "for a missing condition");
  }
  if (may_be_singular) {
    found.push_back({Warning::Kind::singular,
                     "the matrix is singular to rounding, so this may be one solution of many; look for a "
                     "missing condition, or lower a weight"});
  }
  solved.at_second_degree = other.solution;
  if (other.degree < solved.space().degree() && !solved.run.time)
    solved.at_higher_degree = higher_degree_on_demand(system, weighting, solved);
  const double error = other.solution ? other.change * other.solution->error_per_change : other.change;
  if (!(error <= policy::warned_integral_error)) {
    const std::string finding =
        std::isfinite(other.change)
            ? fmt::format("the solution differs by {:.1f} %, which puts its error at about {:.0f} %",
                          100 * other.change, 100 * std::min(1.0, error))
            : "no solution is found nearby";
    found.push_back({Warning::Kind::amplified,
                     fmt::format("at degree {} {}; refine or raise the degree", other.degree, finding)});
  }
  // Beside laws, a contradiction shows as an imbalance, and a stall is most often a jump in the boundary
  // data.
  if (other.stalls && !system.has_laws() && estimate > policy::harmless_contradiction) {
    found.push_back({Warning::Kind::inconsistent,
                     "the residuals do not fall with the degree: the data may contradict each other, or the "
                     "solution be too rough for these spaces"});
  }
}

struct FirstOrderStrategy : Strategy {
  FirstOrderStrategy(System posed, bool with_checks, bool is_transient)
      : system(std::move(posed)), verifies(with_checks) {
    if (is_transient) stages = std::make_unique<Stages>(system);
  }

  [[nodiscard]] std::vector<Family> blocks() const override { return system.fields.blocks(); }

  [[nodiscard]] std::vector<PlacedDatum> data() const override {
    std::vector<PlacedDatum> all;
    for (const System::Equation& equation : system.equations) {
      all.push_back({system.fields.pull_back(equation.weight), equation.sides});
      for (const Expression& residual : equation.residuals)
        all.push_back({system.fields.pull_back(residual), equation.sides});
    }
    return all;
  }

  void solve(const Guess& guess, Result& result) override {
    minimum = minimise(system, guess, result);
    if (const LocalVector* weights = result.problem->system().frozen_state()) frozen = *weights;
  }

  // The multipliers of conservation laws are part of the right side.
  [[nodiscard]] bool must_solve_to_pose() const override {
    return system.is_nonlinear() || system.has_laws();
  }
  void pose(Result& result) override { pose_functional(system, minimum.weighting, frozen, result); }
  void accept(Result& result) override { assess_given(system, minimum.weighting, result); }

  [[nodiscard]] Dynamics dynamics(const DiscreteProblem& /*discrete*/, const Interval& /*times*/,
                                  const LocalVector& /*guess*/) const override {
    return stages->dynamics();
  }

  std::string solve_stage(const Stage& stage, DiscreteProblem& discrete, LocalVector& state) override {
    return stages->solve(stage, discrete, state);
  }

  void conclude_stage(double /*scale*/, Result& result) override { minimum = stages->conclude(result); }

  void judge(Result& result) const override {
    std::vector<Warning> found =
        inspect(system, minimum.is_at_rounding ? std::vector{0.0} : minimum.relative_residuals);
    for (const auto& [key, imbalance] : result.run.conservation) {
      if (imbalance > policy::warned_error && !minimum.is_at_rounding)
        found.push_back(
            {Warning::Kind::imbalance,
             fmt::format(
                 "{} is conserved only to {:.1f} %; check the conditions, and refine or raise the degree",
                 key, 100 * imbalance)});
    }
    const System& latest = stages ? stages->latest() : system;
    std::ranges::copy(unstated_laws(latest, result), std::back_inserter(found));
    std::ranges::copy(missed_points(latest, result), std::back_inserter(found));
    if (verifies) verify(latest, minimum, result, found);
    result.warnings = std::move(found);
  }

  System system;
  bool verifies;
  Minimum minimum;
  LocalVector frozen;              // the state that its weights are taken from, if it is nonlinear
  std::unique_ptr<Stages> stages;  // if it is transient
};

}  // namespace

std::shared_ptr<Strategy> make_strategy(System system, bool verifies, bool is_transient) {
  if (!is_transient) system = system.steady();
  // Later conditions may have taken all the facets of an earlier one.
  std::erase_if(system.fixed, [&](const System::Fixed& part) {
    return !system.domain->mesh.communicator.any(!part.data.sides.empty());
  });
  if (system.fields.blocks().empty())
    throw input_error("the system has no field; add one with scalar() or vector()");
  for (const Fields::Description& field : system.fields.descriptions()) {
    const auto& periodicity = system.domain->mesh.periodicity;
    if (field.is_tensor && system.domain->mesh.radial)
      throw input_error(
          "the tensor {} would need components around the axis, so {} cannot take it; use the body in 3D",
          field.name, Setting::axisymmetric);
    if ((field.is_tensor || (field.is_vector && field.family == Family::lagrange)) && periodicity &&
        periodicity->is_rotated())
      throw input_error(
          "a periodic rotation would have to turn the components of {}, and does so only for a vector in "
          "H(div)",
          field.name);
  }
  std::set<int> used;
  for (const System::Equation& equation : system.equations) {
    for (const Expression& residual : equation.sides ? std::vector<Expression>() : equation.residuals) {
      for (const physical::Jet& jet : physical::jets_in(residual)) used.insert(jet.block);
    }
  }
  for (int b = 0; b < count(system.fields.blocks()); ++b) {
    if (!used.contains(b))
      throw input_error("the field {} occurs in no equation()", system.fields.block_name(b));
  }
  locate_pins(system);
  if (system.has_laws()) {
    for (System::Equation& equation : system.equations) equation.is_law |= equation.vector >= 0;
    const System stage = is_transient ? system.bound({{symbol::shift, 1}, {symbol::time, 0}}) : system;
    refuse_free_motions(stage);
    refuse_free_pressure(stage);
  }
  return std::make_shared<FirstOrderStrategy>(std::move(system), verifies, is_transient);
}

}  // namespace lsfem::detail::first_order
