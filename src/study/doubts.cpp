#include "study/doubts.hpp"

#include <fmt/core.h>

namespace lsfem::detail {
namespace {

/// Whether a condition fixes smooth splines that reach into the part of a side that another one holds.
bool overreaches(const Problem& problem, const Space& space, Method method) {
  if (space.splines() == nullptr || space.basis().continuity < 1) return false;
  const int sides_in_all = most_facets * count(space.mesh().patchwork->grids);
  Vector conditions = Vector::Zero(sides_in_all);
  Vector dirichlet = conditions;
  Vector fixing = conditions;
  for (const auto& [condition, sides] : problem.conditions) {
    std::vector<double> facets(sides_in_all);
    for (const Side& side : sides)
      facets[most_facets * space.splines()->place(side.cell).patch + side.facet] = 1;
    space.communicator().sum_each(facets);
    const Vector is_there = as_vector(facets).cwiseSign();
    conditions += is_there;
    if (condition.is_dirichlet) dirichlet += is_there;
    if (condition.is_dirichlet || (condition.fixes_flux() && method != Method::galerkin)) fixing += is_there;
  }
  return (conditions.array() > dirichlet.array().max(1) && fixing.array() > 0).any();
}

}  // namespace

std::vector<Warning> find_doubts(const Run& run, const Solution& solution) {
  const Discretisation& discretisation = *solution.discretisation;
  const Method method = discretisation.settings().formulation.method;
  const double peclet = largest_cell_peclet(discretisation.problem(), *solution.space, solution.values);
  const double estimate = run.relative_estimate.value_or(0);
  const bool is_convective = discretisation.survey().peclet > convective_peclet;
  std::vector<Warning> doubts;
  if ((method == Method::ls && peclet > 0.25 && (is_convective || estimate > 1e-2)) ||
      (method == Method::galerkin && peclet > 1)) {
    doubts.push_back(
        {Warning::Kind::convection, fmt::format("the cells do not resolve the convection (cell Peclet number "
                                                "{:.3g}), so {} may be far off; use -method gls, "
                                                "or raise -degree or -refine",
                                                peclet, run.method)});
  }
  if (estimate > 0.1) {
    const std::string size = estimate < 1 ? fmt::format("is {:.0f} % of", 100 * estimate) : "exceeds";
    doubts.push_back(
        {Warning::Kind::coarse_mesh,
         fmt::format("the error estimate {} the solution's energy norm: the mesh is too coarse to trust, at "
                     "least near layers or singularities; raise -degree or -refine",
                     size)});
  }
  if (std::abs(run.imbalance.value_or(0)) > 0.01) {
    doubts.push_back(
        {Warning::Kind::imbalance,
         fmt::format("outflow and sources are out of balance by {:.0f} %; raise -degree or -refine",
                     100 * std::abs(run.imbalance.value_or(0)))});
  }
  if (overreaches(discretisation.problem(), *solution.space, method)) {
    doubts.push_back({Warning::Kind::shared_side,
                      "the condition changes within a side, and smooth splines smear that over as many cells "
                      "as their degree; use -continuity 0, or split the patch there"});
  }
  return doubts;
}

}  // namespace lsfem::detail
