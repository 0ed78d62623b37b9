#include "app/report.hpp"

#include <fmt/core.h>

#include "base/text.hpp"

namespace lsfem {
namespace {

std::string counted(GlobalIndex number, const std::string& noun) {
  return fmt::format("{} {}{}", number, noun, number == 1 ? "" : "s");
}

}  // namespace

Report::Report(Console& console, const Inputs& inputs, const std::vector<PlannedRun>& plan, bool is_adaptive,
               int dimension, bool is_nonlinear)
    : console_(console), dimension_(dimension), probes_(probe_points(inputs, dimension)) {
  if (plan.size() == 1 && !is_adaptive) return;
  Table::Contents contents{.errors = inputs.has("exact"),
                           .condition = inputs.flag("condition"),
                           .newton = is_nonlinear,
                           .probes = count(probes_)};
  for (const PlannedRun& run : plan) {
    const Formulation& formulation = run.settings.formulation;
    contents.flux |= formulation.flux != plan[0].settings.formulation.flux;
    contents.lifting |= run.settings.lifting != plan[0].settings.lifting;
    contents.estimate |= formulation.method != Method::galerkin;
    contents.rates |= is_adaptive || run.refine != plan[0].refine;
    contents.degrees |= formulation.degree != plan[0].settings.formulation.degree;
  }
  table_.emplace(contents);
}

void Report::item(const std::string& label, const std::vector<std::string>& lines) {
  for (int k = 0; k < count(lines); ++k)
    console_.line(fmt::format("{:<10}{}", k == 0 ? label : "", lines[k]));
}

void Report::introduce(const std::string& equation, const std::string& domain, const ProblemOptions& posed) {
  if (std::exchange(is_introduced_, true)) return;
  const int ranks = posed.problem().domain->mesh.communicator.size();
  item("problem", {equation + (ranks > 1 ? fmt::format(", on {} ranks", ranks) : "")});
  item("domain", {domain});
  item("data", posed.data_lines());
  item("boundary", posed.condition_lines());
  if (table_) console_.line("\n" + table_->header());
}

void Report::add(const Run& run, const Solution& solution) {
  if (run.adapt_step > 0) doubts_.back().clear();  // this step answers them
  doubts_.push_back(find_doubts(run, solution));
  table_ ? console_.line(table_->row(run)) : print_single(run, solution);
}

void Report::print_single(const Run& run, const Solution& solution) {
  item("method", {fmt::format("{}, {}degree {}{}; {}, {}", run.method,
                              run.basis == "spline" ? fmt::format("C^{} splines of ", run.continuity) : "",
                              run.degree, run.flux.empty() ? "" : ", " + run.flux + " flux",
                              counted(run.cells, "cell"), counted(run.unknowns, "unknown"))});
  item("solver",
       {fmt::format(
           "{}{}: {}", run.newton_iterations > 0 ? counted(run.newton_iterations, "Newton step") + "; " : "",
           solution.discretisation->solver().description(), counted(run.linear_iterations, "iteration"))});
  if (run.condition && run.largest_singular_value && run.smallest_singular_value) {
    item("condition", {fmt::format("{:.3e} = {:.3e} / {:.3e}{}", *run.condition, *run.largest_singular_value,
                                   *run.smallest_singular_value,
                                   run.preconditioned_condition
                                       ? fmt::format("; preconditioned {:.4g}", *run.preconditioned_condition)
                                       : "")});
  }
  if (run.error_l2 && run.error_h1 && run.error_flux) {
    item("error", {fmt::format("u {:.3e}, grad u {:.3e}, flux {:.3e} (L2 norms)", *run.error_l2,
                               *run.error_h1, *run.error_flux)});
  }
  if (run.estimate && run.relative_estimate)
    item("estimate", {fmt::format("{:.3e}, or {:.1e} of the solution's energy norm", *run.estimate,
                                  *run.relative_estimate)});
  item("u", {fmt::format("from {:.7g} to {:.7g}, integral {:.10g}{}", run.min_u, run.max_u, run.integral_u,
                         solution.discretisation->problem().is_pinned
                             ? " (nothing fixes the level of u, so its mean is set to 0)"
                             : "")});
  std::vector<std::string> lines(probes_.size());
  for (int k = 0; k < count(probes_); ++k)
    lines[k] = fmt::format("u{} = {:.10g}", format_point(probes_[k], dimension_), run.probes[k]);
  item("probes", lines);
  lines.clear();
  for (const auto& [name, flux] : run.boundary_flux)
    lines.push_back(fmt::format("{:<17.10g} through {}", flux, name));
  item("outflow", lines);
  item("balance", {fmt::format("outflow {:.7g}, net source {:.7g}; imbalance {:.1e}", run.outflow.value_or(0),
                               run.net_source.value_or(0), run.imbalance.value_or(0))});
  item("time", {fmt::format("{:.2f} s", run.seconds)});
}

void Report::finish(const std::vector<Run>& runs) {
  std::vector<std::string> changes;
  for (int k = 0; k < count(runs); ++k) {
    const Run& run = runs[k];
    if (run.change_l2)
      changes.push_back(fmt::format("{:.3e} in row {} ({}, degree {}, {})", *run.change_l2, k + 1, run.method,
                                    run.degree, counted(run.cells, "cell")));
  }
  if (table_ && !runs.empty()) console_.line("");
  if (!changes.empty()) item("change", {"the L2 distance of u from the finest run's is"});
  item("", changes);
  if (!output_.empty()) item("output", {output_ + (table_ ? ", of the last row" : "")});
  // In a table each kind of doubt is given once, in the words of the last row that has it.
  std::map<Doubt::Kind, std::pair<std::vector<std::string>, std::string>> kinds;
  for (int k = 0; k < count(doubts_); ++k) {
    for (const Doubt& doubt : doubts_[k]) {
      kinds[doubt.kind].first.push_back(std::to_string(k + 1));
      kinds[doubt.kind].second = doubt.text;
    }
  }
  for (auto& entry : kinds) {
    auto& [rows, text] = entry.second;
    const std::string last = rows.back();
    rows.pop_back();
    console_.warning(table_ ? fmt::format("in row {}{}, {}", last,
                                          rows.empty() ? "" : " (and " + join(rows, ", ") + ")", text)
                            : text);
  }
}

}  // namespace lsfem
