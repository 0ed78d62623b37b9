#include "balance/warnings.hpp"

#include "balance/maximum_principle.hpp"
#include "balance/policy.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "study/policy.hpp"

namespace lsfem::detail::balance {
namespace {

/// Whether a condition fixes smooth splines that reach into the part of a side that has another condition.
bool overreaches(const Problem& problem, const Space& space, const Formulation& formulation) {
  if (space.splines() == nullptr || space.basis().continuity < 1) return false;
  const int sides_in_all = most_facets * count(space.mesh().patchwork->grids);
  Vector conditions = Vector::Zero(sides_in_all);
  Vector dirichlet = conditions;
  Vector fixing = conditions;
  for (const auto& [condition, sides, part, is_interface_source] : problem.conditions) {
    std::vector<double> facets(sides_in_all);
    for (const Side& side : sides)
      facets[most_facets * space.splines()->place(side.cell).patch + side.facet] = 1;
    space.communicator().sum_each(facets);
    const Vector is_there = as_vector(facets).cwiseSign();
    conditions += is_there;
    if (condition.is_dirichlet) dirichlet += is_there;
    if (condition.is_dirichlet || (condition.fixes_flux() && !formulation.solves_u_alone()))
      fixing += is_there;
  }
  return (conditions.array() > dirichlet.array().max(1) && fixing.array() > 0).any();
}

/// The mean of u stands for an initial state, since it lies within any bounds.
Interval steady_bounds(const Problem& problem, const Result& result) {
  const double mean = result.run.integral_u / result.run.measure;
  MaximumPrinciple principle(problem, 0, {mean, mean}, result.domain().mesh);
  principle.take_in_data(0, *result.problem);
  principle.take_in_solution(*result.problem, result.state());
  return principle.bounds();
}

/// No linear method of high order keeps the maximum principle beside a layer that it does not resolve.
std::optional<Warning> overshoot(const Form& form, const Result& result) {
  const Run& run = result.run;
  if (form.formulation.method != Method::split || !form.problem.has_convection() || form.bounds.may_resonate)
    return std::nullopt;
  const Interval bounds =
      form.problem.is_transient() ? result.bounds.value_or(Interval()) : steady_bounds(form.problem, result);
  const double range = (std::isfinite(bounds.upper) ? bounds.upper : run.max_u) -
                       (std::isfinite(bounds.lower) ? bounds.lower : run.min_u);
  const bool is_above = run.max_u - bounds.upper > bounds.lower - run.min_u;
  const double value = is_above ? run.max_u : run.min_u;
  const double limit = is_above ? bounds.upper : bounds.lower;
  const double excess = is_above ? value - limit : limit - value;
  if (!(excess > policy::overshoot * range + detail::policy::least_accuracy * std::abs(value)))
    return std::nullopt;
  const Space& space = result.space();
  constexpr double near_extreme = 0.9;  // of the excess
  std::optional<Point> place;
  for (const RuleMaker& rules : {node_rules(space), rules_of(finer_rule(space, 0))}) {
    if (!place)
      place = Sampler(space, rules, {&result.values})
                  .find(result.domain().cells,
                        less(near_extreme, (form.physics.u().value - limit) / (value - limit)));
  }
  return Warning{Warning::Kind::overshoot,
                 fmt::format("u {}shoots the range that the data allow by {:.0f} %{}: the mesh is too coarse "
                             "there; refine or adapt it",
                             is_above ? "over" : "under", 100 * excess / std::max(range, excess),
                             place ? " near " + format_point(*place, space.mesh().space_dimension()) : "")};
}

}  // namespace

std::vector<Warning> find_warnings(const Form& form, const Result& result) {
  const Run& run = result.run;
  const Method method = form.formulation.method;
  const double peclet = largest_cell_peclet(form.problem, *result.problem, result.state());
  const double estimate = run.relative_estimate.value_or(0) * result.error_over_estimate();
  const bool is_convective = form.bounds.peclet > policy::thin_layers;
  std::vector<Warning> found = result.warnings;
  const bool is_sharp = found.empty();  // the flux has converged
  if (!form.doubt.empty()) found.push_back({Warning::Kind::amplified, form.doubt});
  if ((method == Method::ls && peclet > policy::least_squares_cell_peclet &&
       (is_convective || estimate > policy::visible_error)) ||
      (method == Method::galerkin && 2 * peclet > policy::harmless_peclet)) {
    found.push_back({Warning::Kind::convection,
                     fmt::format("the cells do not resolve the convection (cell Peclet number {:.3g}), so {} "
                                 "may be far off; use {} gls, or raise {} or {}",
                                 peclet, run.method, Setting::method, Setting::degree, Setting::refine)});
  }
  if (is_sharp && estimate > (is_conservative(form.formulation) ? detail::policy::coarse_bound
                                                                : policy::coarse_estimate)) {
    found.push_back(coarse_mesh_warning(estimate));
  }
  if (auto warning = overshoot(form, result)) found.push_back(std::move(*warning));
  if (std::abs(run.imbalance.value_or(0)) > policy::visible_error) {
    found.push_back(
        {Warning::Kind::imbalance,
         fmt::format("outflow and sources are out of balance by {:.0f} %; raise {} or {}",
                     100 * std::abs(run.imbalance.value_or(0)), Setting::degree, Setting::refine)});
  }
  if (overreaches(form.problem, result.space(), form.formulation)) {
    found.push_back({Warning::Kind::shared_side,
                     fmt::format("the condition changes within a side, and smooth splines smear that over as "
                                 "many cells as their degree; use {} 0, or split the patch there",
                                 Setting::continuity)});
  }
  return found;
}

}  // namespace lsfem::detail::balance
