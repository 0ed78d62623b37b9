#include "app/report.hpp"

#include <fmt/core.h>

#include "base/text.hpp"

namespace lsfem {
namespace {

std::string counted(GlobalIndex number, const std::string& noun) {
  return fmt::format("{} {}{}", number, noun, number == 1 ? "" : "s");
}

}  // namespace

void print_item(Console& console, const std::string& label, const std::vector<std::string>& lines) {
  for (int k = 0; k < count(lines); ++k) console.line(fmt::format("{:<10}{}", k == 0 ? label : "", lines[k]));
}

void print_run(Console& console, const Run& run, const Solution& solution, const std::vector<Point>& probes) {
  const auto item = [&](const std::string& label, const std::string& line) {
    print_item(console, label, {line});
  };
  item("method", fmt::format("{}, degree {}{}; {}, {}", run.method, run.degree,
                             run.flux.empty() ? "" : ", " + run.flux + " flux", counted(run.cells, "cell"),
                             counted(run.unknowns, "unknown")));
  item("solver",
       fmt::format(
           "{}{}: {}", run.newton_iterations > 0 ? counted(run.newton_iterations, "Newton step") + "; " : "",
           solution.discretisation->solver().description(), counted(run.linear_iterations, "iteration")));
  if (run.error_l2 && run.error_h1 && run.error_flux) {
    item("error", fmt::format("u {:.3e}, grad u {:.3e}, flux {:.3e} (L2 norms)", *run.error_l2, *run.error_h1,
                              *run.error_flux));
  }
  if (run.estimate && run.relative_estimate)
    item("estimate", fmt::format("{:.3e}, or {:.1e} of the solution's energy norm", *run.estimate,
                                 *run.relative_estimate));
  item("u", fmt::format("from {:.7g} to {:.7g}, integral {:.10g}{}", run.min_u, run.max_u, run.integral_u,
                        solution.discretisation->problem().is_pinned
                            ? " (nothing fixes the level of u, so its mean is set to 0)"
                            : ""));
  std::vector<std::string> lines(probes.size());
  for (int k = 0; k < count(probes); ++k)
    lines[k] = fmt::format("u{} = {:.10g}", format_point(probes[k], solution.space->mesh().dimension),
                           run.probes[k]);
  print_item(console, "probes", lines);
  lines.clear();
  for (const auto& [name, flux] : run.boundary_flux)
    lines.push_back(fmt::format("{:< 17.10g} through {}", flux, name));
  print_item(console, "outflow", lines);
  item("balance", fmt::format("outflow {:.7g}, net source {:.7g}; imbalance {:.1e}", run.outflow,
                              run.net_source, run.imbalance));
  item("time", fmt::format("{:.2f} s", run.seconds));
}

void print_doubts(Console& console, const Run& run, const Solution& solution) {
  const Discretisation& discretisation = *solution.discretisation;
  const Method method = discretisation.settings().formulation.method;
  const double peclet = largest_cell_peclet(discretisation.problem(), *solution.space, solution.values);
  const bool is_convective = discretisation.survey().peclet > 20;
  if ((method == Method::ls && peclet > 0.25 && (is_convective || run.relative_estimate > 1e-2)) ||
      (method == Method::galerkin && peclet > 1)) {
    console.warning(
        fmt::format("the cells do not resolve the convection (cell Peclet number {:.3g}), so {} may be far "
                    "off; use -method gls, "
                    "or raise -degree or -refine",
                    peclet, run.method));
  }
  if (run.relative_estimate > 0.1) {
    console.warning(
        fmt::format("the estimated error is {:.0f} % of the solution's energy norm: the mesh is too coarse "
                    "to trust, at least "
                    "near layers or singularities; raise -degree or -refine",
                    100 * run.relative_estimate.value_or(0)));
  }
  if (std::abs(run.imbalance) > 0.01) {
    console.warning(
        fmt::format("outflow and sources are out of balance by {:.0f} %; raise -degree or -refine",
                    100 * std::abs(run.imbalance)));
  }
}

}  // namespace lsfem
