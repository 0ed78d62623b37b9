#include "convection_diffusion/strategy.hpp"

#include "convection_diffusion/auxiliary.hpp"
#include "convection_diffusion/boundary_flux.hpp"
#include "convection_diffusion/first_guess.hpp"
#include "convection_diffusion/floating.hpp"
#include "convection_diffusion/nonlinear.hpp"
#include "convection_diffusion/policy.hpp"
#include "convection_diffusion/warnings.hpp"
#include "study/measure.hpp"
#include "study/policy.hpp"

namespace lsfem::detail::convection_diffusion {
namespace {

/// Robin data whose coefficient is zero at every point are Neumann data, and do not fix the level of u.
Problem without_idle_transfers(Problem problem, const DiscreteProblem& discrete) {
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()));
  for (auto& [condition, sides] : problem.conditions) {
    if (condition.is_dirichlet || condition.transfer.is(0) || depends_on(condition.transfer, symbol::unknown))
      continue;
    if (sampler.range(batches_on(discrete.domain(), sides), condition.transfer).magnitude() == 0)
      condition.transfer = 0;
  }
  return problem;
}

Form solve_linear_problem(Problem problem, Formulation formulation, DiscreteProblem& discrete,
                          LocalVector& values) {
  const CoefficientBounds bounds(problem, discrete, values);
  refuse_floating_parts(problem, discrete);
  const bool is_doubtful = bounds.may_resonate ||
                           (formulation.method == Method::ls && bounds.peclet <= policy::convective_peclet &&
                            is_nearly_singular(problem, bounds, discrete, values));
  formulation = choose_method(formulation, problem, bounds, discrete, values);
  if (is_floating(problem, bounds)) problem = made_compatible(problem, discrete);
  Form form(problem, formulation, bounds, discrete, values);
  // Starting from the level of the data keeps the tolerance from being spent on it, as with kelvins.
  if (bounds.reaction.magnitude() == 0 && !problem.dirichlet_data().empty())
    set_level(discrete.space(), typical_level(problem, discrete), values);
  discrete.solve(values);
  if (is_doubtful) ask_second_opinion(form, discrete, values);
  discrete.remove_means(values);
  return form;
}

/// The relative estimate is over the solution's energy norm.
void estimate_error(const Form& form, Result& result) {
  const ConvectionDiffusion& physics = form.physics;
  const Expression dx = physics.fields().map().cell_measure;
  const Expression size =
      square(physics.u().value / result.domain().length) * form.bounds.diffusion.least / physics.flux_unit();
  const std::vector<double> sums = measure_estimate({dx * physics.energy(), dx * size}, result);
  const double estimate = result.run.estimate.value_or(0);
  result.run.relative_estimate =
      estimate == 0 ? 0 : estimate / std::sqrt(std::max(sums[0], detail::policy::constant_field * sums[1]));
  result.run.estimate_scale = "the solution's energy norm";
  result.run.flux = form.formulation.flux == Family::raviart_thomas ? "hdiv" : "nodal";
}

struct ConvectionDiffusionStrategy : Strategy {
  ConvectionDiffusionStrategy(Problem posed, Equation written, int directions, const Formulation& method)
      : problem(std::move(posed)), given(std::move(written)), dimension(directions), formulation(method) {}

  [[nodiscard]] std::vector<Family> blocks() const override {
    return ConvectionDiffusion::blocks(dimension, formulation);
  }

  void solve(const Guess& guess, Result& result) override {
    DiscreteProblem& discrete = *result.problem;
    const Problem posed = without_idle_transfers(problem, discrete);
    form = std::make_unique<Form>(
        posed.is_nonlinear() ? solve_nonlinear_problem(posed, formulation, guess, discrete, result.values)
                             : solve_linear_problem(posed, formulation, discrete, result.values));
    result.run.method = word_for(form->formulation.method);
    result.unknowns = form->physics.fields().renamed(0, result.fields.descriptions()[0].name);
    result.fields.set_physical_jets(form->physics.physical_jets());
  }

  // Its summary has a key for the flux's error, and none by field.
  void measure(Result& result) override {
    if (count(result.run.field_errors) == 2) result.run.error_flux = result.run.field_errors[1].second;
    result.run.field_errors = result.run.field_probes = {};
    result.probes.erase(result.probes.begin() + 1);
    measure_balance(*form, result);
    if (form->formulation.method != Method::galerkin) estimate_error(*form, result);
  }

  [[nodiscard]] std::vector<Warning> warnings(const Result& result) const override {
    return find_warnings(*form, given, result);
  }

  Problem problem;
  Equation given;
  int dimension;
  Formulation formulation;
  std::unique_ptr<Form> form;  // that was solved
};

}  // namespace

std::shared_ptr<Strategy> make_strategy(Problem problem, Equation given, int dimension,
                                        const Formulation& formulation) {
  if (formulation.plain && !problem.equation.diffusion.constant())
    throw input_error("-functional plain needs a constant -diffusion; use the default, scaled");
  return std::make_shared<ConvectionDiffusionStrategy>(std::move(problem), std::move(given), dimension,
                                                       formulation);
}

std::vector<std::string> method_words() { return {"auto", "ls", "gls", "galerkin"}; }

}  // namespace lsfem::detail::convection_diffusion
