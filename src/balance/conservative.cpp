#include "balance/conservative.hpp"

#include "balance/coercivity.hpp"
#include "base/error.hpp"
#include "equilibration/premises.hpp"
#include "equilibration/sharper_bound.hpp"
#include "study/policy.hpp"

namespace lsfem::detail::balance {
namespace {

/// What the functional does not go with, or nothing.
std::string obstacle(const Formulation& formulation) {
  if (formulation.method == Method::gls || formulation.method == Method::galerkin)
    return formulation.is_collocated ? fmt::format("{} collocation", Setting::method)
                                     : fmt::format("{} gls or galerkin", Setting::method);
  if (formulation.flux != Family::raviart_thomas) return fmt::format("{} nodal", Setting::flux);
  return "";
}

}  // namespace

bool may_conserve(const Formulation& formulation) {
  return is_conservative(formulation) ||
         (formulation.functional == Functional::automatic && formulation.method == Method::automatic &&
          obstacle(formulation).empty());
}

std::string conflict_in(const Formulation& formulation) {
  const std::string cause = obstacle(formulation);
  if (!is_conservative(formulation) || cause.empty()) return "";
  return fmt::format("{} conservative does not go with {}; drop it", Setting::functional, cause);
}

Formulation as_split(Formulation formulation) {
  formulation.method = Method::split;
  formulation.functional = Functional::conservative;
  return formulation;
}

Formulation choose_functional(Formulation formulation, const CoefficientBounds& bounds) {
  if (may_conserve(formulation) && !bounds.may_resonate) return as_split(formulation);
  if (is_conservative(formulation))
    throw input_error(
        "{} conservative does not go with a negative reaction or Robin coefficient, or with data that act as "
        "one; drop it",
        Setting::functional);
  if (formulation.functional == Functional::automatic) formulation.functional = Functional::scaled;
  return formulation;
}

void add_flux_field(Form& form, Result& result) {
  const Domain& domain = result.domain();
  Basis basis = result.space().basis();
  basis.has_nodal_flux = true;
  form.physics.add_flux_field();
  result.wider_space =
      std::make_shared<Space>(domain.mesh, domain.topology, form.physics.fields().blocks(), basis);
  result.set_state(std::exchange(result.values, LocalVector(result.space().local_size())));
}

std::optional<Proof> find_flux_and_bound(const Form& form, Result& result) {
  const LogStage stage("Flux");
  const Domain& domain = result.domain();
  const Space& space = result.space();
  Run& run = result.run;
  DiscreteProblem& discrete = *result.problem;
  const LocalVector state = result.state();
  auto [data, is_coercive] = find_coercivity(form, discrete, state);
  result.overestimates = overestimates(form, data, discrete, state);
  // Under convection the adjoint's solver needs that memory, and a nonlinear problem bounds no goal.
  if (form.problem.has_convection() || form.problem.is_nonlinear()) result.flux_solver.reset();
  Premises premises(discrete.batching(), space, data, is_coercive);
  Equilibration flux;
  ErrorBound first;
  ErrorBound bound;
  double share = 1;  // the inverse of the effectivity that is expected
  do {
    flux = equilibrate(premises.batching(), space, data, result.values, result.flux_solver.get());
    bound = first = bound_error(premises.batching(), space, data, result.values, flux.is_relaxed);
    if (premises.are_shown() || !form.problem.has_convection())
      sharpen(premises.batching(), space, data, result.values, flux, bound);
    premises.allow_for_quadrature(bound);
    const double estimate = std::sqrt(space.communicator().sum(as_vector(bound.cell_squares).sum()));
    const double size = std::pow(detail::policy::least_variation / domain.length, 2) * bound.size;
    run.estimate = estimate;
    run.relative_estimate = estimate == 0 ? 0 : estimate / std::sqrt(std::max(bound.energy, size));
    run.flux_iterations = run.flux_iterations.value_or(0) + flux.iterations;
    result.cell_squares = bound.cell_squares;
    share = result.error_over_estimate();
  } while (premises.refine_for(run.estimate.value_or(0), share * run.relative_estimate.value_or(0), bound));
  run.cell_imbalance = bound.imbalance;
  run.estimate_is_bound =
      bound.is_guaranteed && premises.are_shown() &&
      resolves_source_in_u(form, discrete, state,
                           detail::policy::unresolved_share * run.relative_estimate.value_or(0));
  result.warnings.clear();
  if (flux.has_stalled) {
    result.warnings.push_back(
        {Warning::Kind::stalled_flux,
         "the flux's iteration has not converged, as on many slivers. u is not affected, but the flux is "
         "poor and the estimate too large; improve the mesh, or raise -mg_trace_ksp_max_it"});
  }
  if (run.estimate_is_bound == true)
    return Proof{std::move(data), premises.batching().cut_rules(), premises.is_exact(), std::move(first)};
  // An estimate that is no bound is scaled to an effectivity of about 1.
  run.estimate = share * run.estimate.value_or(0);
  run.relative_estimate = share * run.relative_estimate.value_or(0);
  result.cell_squares = result.error_squares();
  result.overestimates.clear();
  return std::nullopt;
}

}  // namespace lsfem::detail::balance
