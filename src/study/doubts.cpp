#include "study/doubts.hpp"

#include <fmt/core.h>

namespace lsfem {

std::vector<Doubt> find_doubts(const Run& run, const Solution& solution) {
  const Discretisation& discretisation = *solution.discretisation;
  const Method method = discretisation.settings().formulation.method;
  const double peclet = largest_cell_peclet(discretisation.problem(), *solution.space, solution.values);
  const double estimate = run.relative_estimate.value_or(0);
  const bool is_convective = discretisation.survey().peclet > convective_peclet;
  std::vector<Doubt> doubts;
  if ((method == Method::ls && peclet > 0.25 && (is_convective || estimate > 1e-2)) ||
      (method == Method::galerkin && peclet > 1)) {
    doubts.push_back(
        {Doubt::Kind::convection, fmt::format("the cells do not resolve the convection (cell Peclet number "
                                              "{:.3g}), so {} may be far off; use -method gls, "
                                              "or raise -degree or -refine",
                                              peclet, run.method)});
  }
  if (estimate > 0.1) {
    const std::string size = estimate < 1 ? fmt::format("is {:.0f} % of", 100 * estimate) : "exceeds";
    doubts.push_back(
        {Doubt::Kind::coarse_mesh,
         fmt::format("the error estimate {} the solution's energy norm: the mesh is too coarse to trust, at "
                     "least near layers or singularities; raise -degree or -refine",
                     size)});
  }
  if (std::abs(run.imbalance.value_or(0)) > 0.01) {
    doubts.push_back(
        {Doubt::Kind::imbalance,
         fmt::format("outflow and sources are out of balance by {:.0f} %; raise -degree or -refine",
                     100 * std::abs(run.imbalance.value_or(0)))});
  }
  return doubts;
}

}  // namespace lsfem
