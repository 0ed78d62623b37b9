#include "balance/strategy.hpp"

#include "balance/auxiliary.hpp"
#include "balance/boundary_flux.hpp"
#include "balance/conservative.hpp"
#include "balance/contact_iteration.hpp"
#include "balance/first_guess.hpp"
#include "balance/floating.hpp"
#include "balance/goal_bound.hpp"
#include "balance/nonlinear.hpp"
#include "balance/policy.hpp"
#include "balance/stages.hpp"
#include "balance/warnings.hpp"
#include "base/error.hpp"
#include "study/measure.hpp"
#include "study/policy.hpp"
#include "system/physical.hpp"
#include "time/policy.hpp"

namespace lsfem::detail::balance {
namespace {

double first_tolerance(const Form& form, const Space& space) {
  const Formulation& formulation = form.formulation;
  if (space.global_size() <= detail::policy::small_problem_dofs) return detail::policy::linear_tolerance;
  if (is_conservative(formulation))
    return form.problem.has_convection() ? policy::first_convective_tolerance
                                         : policy::first_conservative_tolerance;
  return formulation.method == Method::ls ? policy::first_coupled_tolerance
                                          : detail::policy::linear_tolerance;
}

Form pose_linear_problem(Problem problem, const Formulation& formulation, const CoefficientBounds& bounds,
                         DiscreteProblem& discrete, const LocalVector& values) {
  const Formulation chosen = choose_method(formulation, problem, bounds, discrete, values);
  if (is_floating(problem, bounds)) problem = made_compatible(problem, discrete);
  return {std::move(problem), chosen, bounds, discrete, values};
}

Form solve_linear_problem(const Problem& problem, const Formulation& formulation,
                          const CoefficientBounds& bounds, const Guess& guess, DiscreteProblem& discrete,
                          LocalVector& values) {
  refuse_beyond_range(bounds.diffusion.most);
  refuse_floating_parts(problem, bounds, discrete);
  const bool may_miss_errors = (formulation.method == Method::ls && bounds.peclet <= policy::thin_layers) ||
                               may_amplify(problem, bounds, discrete, values);
  const bool is_doubtful =
      bounds.may_resonate || (may_miss_errors && is_nearly_singular(problem, bounds, discrete, values));
  Form form = pose_linear_problem(problem, formulation, bounds, discrete, values);
  // Starting from the level of the data keeps the tolerance from being spent on it, as with kelvins.
  if (bounds.reaction.magnitude() == 0 && (is_conservative(formulation) || !problem.dirichlet_data().empty()))
    set_level(discrete.space(), ambient_level(form.problem, discrete), values);
  // A good guess loosens the tolerance, but its own error must no longer show.
  const double start_error = guess ? std::min(discrete.settings().start_error, 1.0) : 1;
  if (start_error < 1) guess(discrete.space(), values);
  discrete.solve(
      values, {},
      std::min(first_tolerance(form, discrete.space()) / start_error, detail::policy::algebraic_share));
  if (is_doubtful) ask_second_opinion(form, discrete, values);
  discrete.remove_means(values);
  return form;
}

/// The relative estimate is over the solution's energy norm.
std::optional<Proof> estimate_error(const Form& form, Result& result) {
  if (is_conservative(form.formulation)) return find_flux_and_bound(form, result);
  const ConvectionDiffusion& physics = form.physics;
  const Expression dx = physics.fields().map().cell_measure;
  const Expression size =
      square(physics.u().value / result.domain().length) * form.bounds.diffusion.least / physics.flux_unit();
  const std::vector<double> sums = measure_estimate({dx * physics.energy(), dx * size}, result);
  const double estimate = result.run.estimate.value_or(0);
  result.run.relative_estimate =
      estimate == 0
          ? 0
          : estimate / std::sqrt(std::max(sums[0], std::pow(detail::policy::least_variation, 2) * sums[1]));
  result.run.estimate_is_bound = false;
  return std::nullopt;
}

/// Iterates on until the algebraic error, `left`, is negligible beside the estimate, or is rounding. CG
/// lowers the energy error, so the bound for an earlier iterate stays valid. So does the balance, unless it
/// has a reaction or convection.
void finish_iteration(const Form& form, double left, std::optional<Proof>& proof, Result& result) {
  DiscreteProblem& discrete = *result.problem;
  double to_rounding = detail::policy::linear_tolerance / first_tolerance(form, discrete.space());
  while (true) {
    const double estimate = result.run.estimate.value_or(0);
    if (left <= detail::policy::algebraic_share * estimate) return;
    const double tolerance = std::max(to_rounding, detail::policy::algebraic_share * estimate / left);
    LocalVector state = result.state();
    discrete.solve(state, {}, tolerance);
    discrete.remove_means(state);
    result.set_state(state);
    const bool was_inflated = left > detail::policy::least_estimate_gain * estimate;
    if (was_inflated || !is_conservative(form.formulation) || form.bounds.reaction.magnitude() > 0 ||
        form.problem.has_convection())
      proof = estimate_error(form, result);
    to_rounding /= tolerance;
    if (!was_inflated || to_rounding >= 1) return;
    left = discrete.solver().error_left();
  }
}

struct ConvectionDiffusionStrategy : Strategy {
  ConvectionDiffusionStrategy(Problem posed, int directions, const Formulation& method)
      : problem(std::move(posed)), dimension(directions), formulation(method) {
    if (problem.is_transient()) stages = std::make_unique<Stages>(problem, formulation);
  }

  [[nodiscard]] std::vector<Family> blocks() const override {
    return ConvectionDiffusion::blocks(dimension, formulation);
  }

  [[nodiscard]] std::vector<Family> first_blocks() const override {
    return may_conserve(formulation) ? std::vector{Family::lagrange} : blocks();
  }

  [[nodiscard]] std::vector<PlacedDatum> data() const override { return problem.data(); }

  void solve(const Guess& guess, Result& result) override {
    const Problem posed = without_idle_transfers(problem, *result.problem);
    if (!has_nonlinear_contact(posed)) return solve_with_known_contacts(posed, guess, result);
    const Fields fields = result.fields;
    ContactIteration contacts(posed, typical_level(with_contacts_at(posed, 0), *result.problem));
    for (bool goes_on = true; goes_on;) {
      result = Result(result.problem, fields);
      solve_with_known_contacts(contacts.next(), guess, result);
      goes_on =
          contacts.goes_on(*result.problem, result.state(),
                           detail::policy::algebraic_share * result.run.relative_estimate.value_or(0), 0);
    }
    if (!contacts.failure().empty()) throw solve_error("no solution was found: {}", contacts.failure());
    if (result.run.estimate_is_bound) result.run.estimate_is_bound = false;
    proof.reset();
    of_contacts = result.problem;
  }

  void solve_with_known_contacts(const Problem& posed, const Guess& guess, Result& result) {
    if (posed.is_nonlinear() && may_conserve(formulation)) {
      result.use_blocks(first_blocks());
      guess ? guess(result.space(), result.values)
            : set_first_guess(posed, *result.problem, typical_level(posed, *result.problem), result.values);
    }
    const CoefficientBounds bounds(posed, *result.problem, result.values);
    refuse_point_value(posed, bounds);
    const Formulation chosen = choose_functional(formulation, bounds);
    result.use_blocks(ConvectionDiffusion::blocks(dimension, chosen));
    const Guess start =
        is_conservative(chosen) ? Guess([](const Space& /*space*/, LocalVector& /*values*/) {}) : guess;
    form = std::make_unique<Form>(
        posed.is_nonlinear()
            ? solve_nonlinear_problem(posed, chosen, start, *result.problem, result.values)
            : solve_linear_problem(posed, chosen, bounds, guess, *result.problem, result.values));
    if (const LocalVector* weights = result.problem->system().frozen_state()) frozen = *weights;
    DiscreteProblem& discrete = *result.problem;
    const bool has_estimate = form->formulation.method != Method::galerkin;
    const double left = posed.is_nonlinear() || !has_estimate ? 0 : discrete.solver().error_left();
    // The solver for convection takes as much memory as the flux, and hardly ever has to go on.
    if (is_conservative(chosen) && posed.has_convection() && !discrete.settings().may_be_reused)
      discrete.release_solver();
    if (is_conservative(chosen)) add_flux_field(*form, result);
    describe(result);
    if (has_estimate) {
      proof = estimate_error(*form, result);
      finish_iteration(*form, left, proof, result);
    }
    set_level_of(result);
  }

  [[nodiscard]] bool must_solve_to_pose() const override {
    return problem.is_nonlinear() || has_nonlinear_contact(problem);
  }

  void pose(Result& result) override {
    if (form) {
      result.use_blocks(ConvectionDiffusion::blocks(dimension, form->formulation));
      form = std::make_unique<Form>(form->problem, form->formulation, form->bounds, *result.problem,
                                    frozen.empty() ? result.values : frozen);
    } else {
      const Problem posed = without_idle_transfers(problem, *result.problem);
      const CoefficientBounds bounds(posed, *result.problem, result.values);
      refuse_point_value(posed, bounds);
      refuse_floating_parts(posed, bounds, *result.problem);
      const Formulation chosen = choose_functional(formulation, bounds);
      result.use_blocks(ConvectionDiffusion::blocks(dimension, chosen));
      form =
          std::make_unique<Form>(pose_linear_problem(posed, chosen, bounds, *result.problem, result.values));
    }
    describe(result);
  }

  void accept(Result& result) override {
    result.problem->remove_means(result.values);
    if (is_conservative(form->formulation)) add_flux_field(*form, result);
    describe(result);
    if (form->formulation.method != Method::galerkin) estimate_error(*form, result);
    set_level_of(result);
  }

  void set_level_of(Result& result) const {
    shift_to_level(problem, result.space(), result.values);
    result.has_zero_mean = form->problem.is_pinned && !problem.level;
  }

  [[nodiscard]] Dynamics dynamics(const DiscreteProblem& discrete, const Interval& times,
                                  const LocalVector& guess) const override {
    return stages->dynamics(discrete, times, guess);
  }

  std::string solve_stage(const Stage& stage, DiscreteProblem& discrete, LocalVector& state) override {
    return stages->solve(stage, discrete, state);
  }

  [[nodiscard]] bool may_be_brief() const override { return true; }

  void conclude_stage(double scale, Result& result) override {
    Run& run = result.run;
    form = std::make_unique<Form>(stages->checked_form(*result.problem, result.values));
    run.stored_energy = stages->stored_energy(*result.problem, result.values);
    if (result.is_brief && is_conservative(form->formulation)) brief_fluxes = fluxes_from_u(*form, result);
    result.is_brief = brief_fluxes.has_value();
    if (is_conservative(form->formulation) && !result.is_brief) add_flux_field(*form, result);
    describe(result);
    if (form->formulation.method == Method::galerkin || result.is_brief) return;
    estimate_error(*form, result);
    const double least_norm = detail::policy::least_range_share * scale / result.domain().length *
                              std::sqrt(form->bounds.diffusion.least * result.integrate(1, {}));
    if (run.estimate.value_or(0) < run.relative_estimate.value_or(0) * least_norm)
      run.relative_estimate = run.estimate.value_or(0) / least_norm;
  }

  void describe(Result& result) const {
    const Formulation& used = form->formulation;
    result.unknowns = form->physics.fields().renamed(0, result.fields.descriptions()[0].name);
    form->physics.give_jets(result.fields);
    // Without convection the split is least squares, and with it Galerkin's method with a term of that kind.
    result.run.method = used.method != Method::split ? word_for(used)
                        : problem.has_convection()   ? "gls"
                                                     : "ls";
    if (used.method == Method::galerkin) return;
    if (result.run.method == "gls") result.run.gls_delta = used.gls_delta;
    result.run.functional = functional_words()[static_cast<int>(used.functional)];
    result.run.flux = used.flux == Family::raviart_thomas ? "hdiv" : "nodal";
    result.run.estimate_scale = "the solution's energy norm";
  }

  // Its summary has a key for the flux's error, and none by field.
  void measure(Result& result) override {
    if (count(result.run.field_errors) == 2) result.run.error_flux = result.run.field_errors[1].second;
    result.run.field_errors = result.run.field_probes = {};
    result.probes.erase(result.probes.begin() + 1);
    measure_balance(*form, result, std::exchange(brief_fluxes, std::nullopt));
  }

  void judge(Result& result) const override { result.warnings = find_warnings(*form, result); }

  [[nodiscard]] std::shared_ptr<Strategy> anew() const override {
    return std::make_shared<ConvectionDiffusionStrategy>(problem, dimension, formulation);
  }

  // A value at a point shifts all of u, which the Jacobian does not know.
  [[nodiscard]] WeakForm weak_form(const Result& result) const override {
    WeakForm weak = {
        result.fields, {}, problem.level ? WeakForm::Adjoint::of_gradients : WeakForm::Adjoint::all};
    const ConvectionDiffusion& physics = form->physics;
    physics.give_jets(weak.fields);
    if (!form->formulation.solves_u_alone()) return weak;
    const VectorExpression flux = physics.flux_of_u();
    weak.fields.set_jets(physical::first_flux_block, {physics.net_source(), flux[0], flux[1], flux[2]});
    if (form->formulation.is_collocated) return weak;
    weak.rows = {{0, physical::first_flux_block, 1, form->problem.dirichlet_data(), {}}};
    for (const BoundaryCondition& part : form->problem.conditions) {
      if (!part.condition.is_dirichlet)
        weak.rows[0].outflows.push_back({part.sides, at_u(part.condition.outflow())});
    }
    return weak;
  }

  [[nodiscard]] std::optional<GoalInterval> bound_goal(const GoalFunctional& goal, Adjoints& adjoints,
                                                       const Result& result) const override {
    return proof ? bound_linear_goal(*form, *proof, goal, adjoints, result) : std::nullopt;
  }

  void pose_like(const Strategy& solved, Result& result) override {
    const auto& other = dynamic_cast<const ConvectionDiffusionStrategy&>(solved);
    DiscreteProblem& discrete = *result.problem;
    if (has_nonlinear_contact(problem))
      throw input_error("there are no derivatives with a contact that depends on u; compare two runs");
    Problem posed = problem;
    if (other.form->problem.is_pinned) {
      posed = without_idle_transfers(problem, discrete);
      if (!is_floating(posed, CoefficientBounds(posed, discrete, result.values)))
        throw input_error(
            "any change of it sets the level of u, which is free now, so there is no derivative");
      posed = made_compatible(posed, discrete);
    }
    form = std::make_unique<Form>(std::move(posed), other.form->formulation, other.form->bounds, discrete,
                                  other.frozen.empty() ? result.values : other.frozen);
  }

  Problem problem;
  int dimension;
  Formulation formulation;
  std::unique_ptr<Form> form;                          // that was solved
  std::optional<Proof> proof;                          // of a steady solve's bound
  std::shared_ptr<const DiscreteProblem> of_contacts;  // whose space the form's conductances read u from
  LocalVector frozen;              // the state that its weights are taken from, if it is nonlinear
  std::unique_ptr<Stages> stages;  // if it is transient
  std::optional<std::vector<double>> brief_fluxes;  // of an output time without w, until it is measured
};

}  // namespace

std::shared_ptr<Strategy> make_strategy(Problem problem, int dimension, const Formulation& formulation) {
  if (formulation.is_plain() &&
      (problem.equation.diffusion.is_tensor() || !problem.equation.diffusion.size().constant()))
    throw input_error("{} plain needs a constant {} that is no tensor; drop it", Setting::functional,
                      Setting::diffusion);
  if (formulation.is_collocated && problem.is_transient())
    throw input_error("{} collocation does not go with {}; {} galerkin {} gll is its weak form",
                      Setting::method, Setting::time_end, Setting::method, Setting::quadrature);
  if (const std::string conflict = conflict_in(formulation); !conflict.empty())
    throw input_error("{}", conflict);
  return std::make_shared<ConvectionDiffusionStrategy>(std::move(problem), dimension, formulation);
}

std::vector<std::string> method_words() { return {"auto", "ls", "gls", "galerkin", "collocation"}; }
std::vector<std::string> functional_words() { return {"conservative", "scaled", "plain"}; }

}  // namespace lsfem::detail::balance
