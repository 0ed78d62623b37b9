#include "first_order/strategy.hpp"

#include <set>

#include "base/error.hpp"
#include "first_order/pins.hpp"
#include "first_order/policy.hpp"
#include "first_order/stages.hpp"
#include "first_order/verification.hpp"
#include "mesh/periodicity.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::first_order {

namespace {

/// The checks that take no further solve.
std::vector<Warning> inspect(const System& system, const Minimum& minimum, const Result& result) {
  std::vector<Warning> found = missed_points(system, result);
  const std::set<Side> covered(system.spoken_for.begin(), system.spoken_for.end());
  if (system.domain->mesh.communicator.any(covered.size() < system.domain->boundary.sides().size())) {
    found.push_back({Warning::Kind::open_side,
                     "part of the boundary has no condition, and least squares implies none; give it one or, "
                     "if it needs none, say so with leave_open()"});
  }
  if (minimum.is_at_rounding) return found;
  const std::vector<double>& residuals = minimum.relative_residuals;
  if (const auto worst = std::ranges::max_element(residuals); *worst > policy::one_digit) {
    found.push_back(
        {Warning::Kind::coarse_mesh,
         fmt::format("the residual of {} is {:.0f} % of its terms, so the solution may be far off; refine or "
                     "raise the degree, and if that does not help, check the conditions and weights",
                     system.equations[worst - residuals.begin()].name, 100 * *worst)});
  }
  for (const auto& [key, imbalance] : result.run.conservation) {
    if (imbalance > policy::warned_error)
      found.push_back(
          {Warning::Kind::imbalance,
           fmt::format("{} is conserved only to {:.1f} %; check that the conditions and sources balance, and "
                       "refine or raise the degree",
                       key, 100 * imbalance)});
  }
  return found;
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

  [[nodiscard]] bool needs_second_run() const override { return verifies; }
  [[nodiscard]] std::shared_ptr<Strategy> anew() const override {
    return std::make_shared<FirstOrderStrategy>(system, false, stages != nullptr);
  }

  // The Jacobian knows neither the multipliers of conservation laws nor the conditions on means.
  [[nodiscard]] WeakForm weak_form(const Result& result) const override {
    const bool has_means =
        std::ranges::any_of(system.pins, [](const System::Pin& pin) { return !pin.point; });
    return {
        result.fields, {}, system.has_laws() || has_means ? WeakForm::Adjoint::none : WeakForm::Adjoint::all};
  }

  void pose_like(const Strategy& solved, Result& result) override {
    const auto& other = dynamic_cast<const FirstOrderStrategy&>(solved);
    minimum = other.minimum;
    frozen = other.frozen;
    pose(result);
  }

  void judge(Result& result) const override {
    const System& latest = stages ? stages->latest() : system;
    result.warnings = inspect(latest, minimum, result);
    if (verifies) std::ranges::copy(verify(latest, minimum, result), std::back_inserter(result.warnings));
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
  }
  return std::make_shared<FirstOrderStrategy>(std::move(system), verifies, is_transient);
}

}  // namespace lsfem::detail::first_order
