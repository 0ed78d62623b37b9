#include "app/report.hpp"

#include <fmt/core.h>

#include "base/text.hpp"

namespace lsfem::detail {
namespace {

std::string counted(GlobalIndex number, const std::string& noun) {
  return fmt::format("{} {}{}", number, noun, number == 1 ? "" : "s");
}

}  // namespace

Report::Report(Console& console, const Inputs& inputs, const std::vector<PlannedRun>& plan, bool is_adaptive,
               int dimension, Driver::Kind kind)
    : console_(console) {
  if (plan.size() == 1 && !is_adaptive) return;
  Table::Contents contents{.condition = inputs.flag("condition"),
                           .newton = kind == Driver::Kind::nonlinear,
                           .probes = count(probe_points(inputs, dimension))};
  for (const PlannedRun& run : plan) {
    const Formulation& formulation = run.settings.formulation;
    contents.flux |= formulation.flux != plan[0].settings.formulation.flux;
    contents.lifting |= run.settings.lifting != plan[0].settings.lifting;
    contents.estimate |= formulation.method != Method::galerkin;
    contents.rates |= is_adaptive || run.refine != plan[0].refine;
    contents.degrees |= formulation.degree != plan[0].settings.formulation.degree;
  }
  contents_ = contents;
}

void Report::item(const std::string& label, const std::vector<std::string>& lines) {
  for (int k = 0; k < count(lines); ++k)
    console_.line(fmt::format("{:<10}{}", k == 0 ? label : "", lines[k]));
}

void Report::introduce(const std::string& equation, const std::string& domain, const SingleRun& single) {
  if (std::exchange(is_introduced_, true)) return;
  const int ranks = single.domain().mesh.communicator.size();
  item("problem", {equation + (ranks > 1 ? fmt::format(", on {} ranks", ranks) : "")});
  item("domain", {domain});
  for (const auto& [label, lines] : single.problem_items()) item(label, lines);
}

void Report::add(const Run& run, const SingleRun& single) {
  if (run.adapt_step > 0) doubts_.back().clear();  // this step answers them
  doubts_.push_back(single.doubts());
  if (contents_ && !table_) {
    contents_->errors = run.error_l2.has_value();
    contents_->flux_errors = run.error_flux.has_value();
    contents_->newton |= run.newton_iterations > 0;
    for (const auto& entry : run.integrals) contents_->integrals.push_back(entry.first);
    console_.line("\n" + table_.emplace(*contents_).header());
  }
  table_ ? console_.line(table_->row(run)) : print_single(run, single);
}

void Report::print_single(const Run& run, const SingleRun& single) {
  item("method", {fmt::format("{}, {}degree {}{}; {}, {}", run.method,
                              run.basis == "spline" ? fmt::format("C^{} splines of ", run.continuity) : "",
                              run.degree, run.flux.empty() ? "" : ", " + run.flux + " flux",
                              counted(run.cells, "cell"), counted(run.unknowns, "unknown"))});
  item("solver",
       {fmt::format("{}{}: {}",
                    run.newton_iterations > 0 ? counted(run.newton_iterations, "Newton step") + "; " : "",
                    single.solver().description(), counted(run.linear_iterations, "iteration"))});
  if (run.condition && run.largest_singular_value && run.smallest_singular_value) {
    item("condition", {fmt::format("{:.3e} = {:.3e} / {:.3e}{}", *run.condition, *run.largest_singular_value,
                                   *run.smallest_singular_value,
                                   run.preconditioned_condition
                                       ? fmt::format("; preconditioned {:.4g}", *run.preconditioned_condition)
                                       : "")});
  }
  if (run.estimate && run.relative_estimate)
    item("estimate", {fmt::format("{:.3e}, or {:.1e} of the solution's energy norm", *run.estimate,
                                  *run.relative_estimate)});
  for (const auto& [label, lines] : single.result_items()) item(label, lines);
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
  std::map<Warning::Kind, std::pair<std::vector<std::string>, std::string>> kinds;
  for (int k = 0; k < count(doubts_); ++k) {
    for (const Warning& doubt : doubts_[k]) {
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

}  // namespace lsfem::detail
