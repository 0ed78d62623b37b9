#include "cli/report.hpp"

#include <fmt/ranges.h>

#include "base/text.hpp"
#include "study/discrepancy.hpp"
#include "study/eigenpairs.hpp"

namespace lsfem::detail {
namespace {

/// Of more boundaries, as the faces of a CAD part, only those with a flux or a force are listed.
constexpr int most_idle_boundaries = 12;

std::string counted(GlobalIndex number, const std::string& noun) {
  return fmt::format("{} {}{}", number, noun, number == 1 ? "" : "s");
}

std::vector<double> without_rounding(std::vector<double> numbers, double scale) {
  for (double& number : numbers) number = std::abs(number) > policy::negligible * scale ? number : 0;
  return numbers;
}

/// The integral of b . grad u is what the flow carries off, whatever the level of u.
std::vector<std::string> balance_of(const Run& run) {
  const double convection = run.convection.value_or(0);
  const double source = run.net_source.value_or(0) + convection;
  std::vector lines = {fmt::format(
      "{} {:.7g}, {}{}net source {:.7g}; imbalance {:.1e}{}", run.convection ? "conducted" : "outflow",
      run.outflow.value_or(0), run.convection ? fmt::format("carried {:.7g}, ", convection) : "",
      run.storage_rate ? fmt::format("storage {:.7g}, ", *run.storage_rate) : "", source,
      run.imbalance.value_or(0),
      run.cell_imbalance ? fmt::format(", and at most {:.1e} on a cell", *run.cell_imbalance) : "")};
  constexpr double visible_share = 1e-4;  // of the largest term, beyond the quadrature's error
  double largest = std::max(std::abs(convection), std::abs(source));
  for (const auto& [name, flux] : run.boundary_flux) largest = std::max(largest, std::abs(flux));
  if (const double excess = run.carried_outflow.value_or(0) - convection;
      std::abs(excess) > visible_share * largest)
    lines.push_back(fmt::format(
        "the boundaries carry {:.4g} more: that is the integral of u div b on this mesh", excess));
  return lines;
}

/// What the label `conservative` stands for in these runs, if any has it.
std::vector<std::string> conservative_in_words(std::span<const Run> runs) {
  const auto found = std::ranges::find(runs, "conservative", &Run::functional);
  if (found == runs.end()) return {};
  return {fmt::format("conservative: {} Galerkin's{}, and only the flux is found by least squares",
                      found->conservation.empty() ? "u is" : "the fields are",
                      found->gls_delta ? ", stabilised along the flow" : "")};
}

/// Whether only the frequencies mean anything.
bool is_unloaded(const Run& run) {
  return !run.frequencies.empty() && run.min_u == 0 && run.max_u == 0 && run.estimate.value_or(0) == 0;
}

std::vector<std::string> probe_lines(const PosedProblem& problem, const Result& result) {
  const int dimension = problem.domain->mesh.space_dimension();
  const std::vector<Fields::Output> outputs = result.fields.outputs();
  std::vector<std::string> lines;
  for (int field = 0; field < count(result.probes); ++field) {
    const Fields::Output& output = outputs[field];
    if (is_unloaded(result.run) && field < count(outputs) - count(result.run.frequencies)) continue;
    if (problem.modes > 0 && field < count(outputs) - problem.modes) continue;
    bool is_symmetric = output.rank == 2;
    for (int k = 0; k < dimension * dimension && is_symmetric; ++k)
      is_symmetric =
          are_alike(output.components[k], output.components[k % dimension * dimension + k / dimension]);
    for (int k = 0; k < count(problem.probes); ++k) {
      std::vector<double> values;
      for (const std::vector<double>& component : result.probes[field]) values.push_back(component[k]);
      if (output.rank > 0) values = without_rounding(values, as_vector(values).cwiseAbs().maxCoeff());
      std::array<std::vector<std::string>, 2> numbers;  // a symmetric tensor's shears come last
      for (int c = 0; c < count(values); ++c) {
        const std::string axes = output.axes(c, dimension);
        if (is_symmetric && axes[0] > axes[1]) continue;
        numbers[is_symmetric && axes[0] < axes[1] ? 1 : 0].push_back(
            output.rank == 2 ? fmt::format("{} {:.7g}", axes, values[c]) : fmt::format("{:.10g}", values[c]));
      }
      std::ranges::copy(numbers[1], std::back_inserter(numbers[0]));
      lines.push_back(fmt::format("{}{} = {}", output.name, format_point(problem.probes[k], dimension),
                                  join(numbers[0], ", ")));
    }
  }
  return lines;
}

/// Under a moment or a temperature all forces may be rounding, so a peak stress gives a scale too.
std::vector<std::string> force_lines(const PosedProblem& problem, const Run& run) {
  if (run.boundary_force.empty()) return {};
  double scale = 0;
  for (const Run::Maximum& peak : run.maxima) {
    if (peak.name == "von_mises") scale = std::max(scale, peak.value * run.measure / problem.domain->length);
  }
  for (const auto& [name, force] : run.boundary_force)
    scale = std::max(scale, as_vector(force).cwiseAbs().maxCoeff());
  std::vector<std::string> lines = {problem.domain->mesh.radial
                                        ? "that the domain exerts on each boundary, summed around the axis:"
                                        : "that the domain exerts on each boundary, along each axis:"};
  for (const auto& [name, force] : run.boundary_force) {
    const std::vector<double> shown = without_rounding(force, scale);
    if (!as_vector(shown).isZero(0) || count(run.boundary_force) <= most_idle_boundaries)
      lines.push_back(fmt::format("{:<17.10g} on {}", fmt::join(shown, " "), name));
  }
  return count(lines) > 1 ? lines : std::vector<std::string>();
}

std::vector<std::string> peak_lines(const PosedProblem& problem, const Run& run) {
  std::vector<std::string> lines;
  for (const auto& [name, region, value, place] : run.maxima) {
    if (region.empty() || std::ranges::count(run.maxima, name, &Run::Maximum::name) > 2)
      lines.push_back(fmt::format("{} = {:.7g} at ({:.6g}){}", name, value,
                                  fmt::join(without_rounding(place, problem.domain->length), ", "),
                                  region.empty() ? "" : " in " + region));
  }
  return lines;
}

std::vector<std::string> extreme_lines(const PosedProblem& problem, const Run& run) {
  const auto at = [&](const std::vector<double>& place) {
    return fmt::format("{:.6g}", fmt::join(without_rounding(place, problem.domain->length), ", "));
  };
  std::vector<std::string> lines;
  for (const auto& [region, least, most, least_at, most_at] : run.extremes) {
    if (region.empty() == (count(run.extremes) <= 2))
      lines.push_back(fmt::format("{:.7g} at ({}) to {:.7g} at ({}){}", least, at(least_at), most,
                                  at(most_at), region.empty() ? "" : " in " + region));
  }
  return lines;
}

/// The error bar has two digits, and is rounded up so that the printed interval holds the true one.
std::string with_error_bar(const Run::Goal& goal) {
  if (!(goal.half_width() > 0)) return fmt::format("{:.15g} ± 0", goal.value);
  const int place = static_cast<int>(std::floor(std::log10(goal.half_width()))) - 1;
  const double unit = std::pow(10.0, place);
  const double value = std::round(goal.value / unit) * unit + 0.0;
  const double error = std::ceil((goal.half_width() + std::abs(value - goal.value)) / unit) * unit;
  const int lead = static_cast<int>(std::floor(std::log10(std::max(std::abs(value), error))));
  if (lead >= -4 && lead < 7) return fmt::format("{0:.{2}f} ± {1:.{2}f}", value, error, std::max(0, -place));
  return fmt::format("{:.{}e} ± {:.1e}", value, lead - place, error);
}

std::vector<std::string> goal_lines(const Run& run) {
  std::vector<std::string> lines;
  for (const Run::Goal& goal : run.goals) {
    lines.push_back(fmt::format("{} = {} ({})", goal.name, with_error_bar(goal),
                                goal.is_bound ? "guaranteed" : "estimate"));
    for (const auto& [name, slope] : goal.derivatives)
      lines.push_back(fmt::format("  its derivative in {} is {:.5g}", name, slope));
  }
  return lines;
}

std::vector<Item> values_of_modes(const PosedProblem& problem, const Result& result) {
  std::vector<std::string> modes;
  for (const auto& [value, error] : result.run.eigenvalues)
    modes.push_back(fmt::format("{:<19.13g} with an estimated error of {:.1e}, in {}", value, error,
                                mode_name(count(modes))));
  std::vector<std::string> integrals;
  for (const auto& [name, value] : result.run.integrals)
    integrals.push_back(fmt::format("{} = {:.10g}", name, value));
  return {{"lambda", modes}, {"probes", probe_lines(problem, result)}, {"integral", integrals}};
}

std::vector<Item> values_of(const PosedProblem& problem, const Result& result) {
  if (problem.modes > 0) return values_of_modes(problem, result);
  const Run& run = result.run;
  std::vector<Item> items;
  const auto item = [&](const char* label, std::vector<std::string> text) {
    items.push_back({label, std::move(text)});
  };
  std::vector<std::string> lines;
  if (run.error_l2 && run.error_h1 && run.error_flux)
    lines.push_back(fmt::format("u {:.3e}, grad u {:.3e}, flux {:.3e} (L2 norms)", *run.error_l2,
                                *run.error_h1, *run.error_flux));
  for (const auto& [name, error] : run.field_errors)
    lines.push_back(fmt::format("{:.3e} in {} (L2 norm)", error, name));
  item("error", std::exchange(lines, {}));
  if (run.outflow) {
    item("u", {fmt::format(
                  "from {:.7g} to {:.7g}, integral {:.10g}{}", run.min_u, run.max_u, run.integral_u,
                  result.has_zero_mean ? " (nothing fixes the level of u, so its mean is set to 0)" : "")});
    item("range", extreme_lines(problem, run));
    if (run.peak_u && run.peak_time)
      item("peak", {fmt::format("{:.7g} at t = {:.7g}", *run.peak_u, *run.peak_time)});
  }
  const bool has_means = run.region_mean.size() > 1 && !result.fields.descriptions()[0].is_vector;
  for (const auto& [name, mean] : has_means ? run.region_mean : Run::Named())
    lines.push_back(fmt::format("{:<17.10g} {}in {}", mean,
                                run.outflow ? "" : "of " + result.fields.block_name(0) + " ", name));
  for (const auto& [name, mean] : run.outflow ? Run::Named() : run.boundary_mean)
    lines.push_back(fmt::format("{:<17.10g} of {} on {}", mean, problem.mean_name, name));
  item("mean", std::exchange(lines, {}));
  item("probes", probe_lines(problem, result));
  for (const auto& [name, flux] : run.boundary_flux) {
    if (flux != 0 || count(run.boundary_flux) <= most_idle_boundaries)
      lines.push_back(fmt::format("{:<17.10g} through {}", flux, name));
  }
  item("outflow", std::exchange(lines, {}));
  for (const auto& [name, flux] : run.carried_flux) {
    if (flux != 0) lines.push_back(fmt::format("{:<17.10g} through {}", flux, name));
  }
  item("carried", std::exchange(lines, {}));
  if (!is_unloaded(run)) item("force", force_lines(problem, run));
  if (!is_unloaded(run)) item("largest", peak_lines(problem, run));
  for (const double frequency : run.frequencies)
    lines.push_back(
        fmt::format("{:<17.7g} cycles per unit of time, in mode_{}", frequency, lines.size() + 1));
  item("frequency", std::exchange(lines, {}));
  for (const auto& [name, imbalance] : run.conservation)
    lines.push_back(fmt::format("{} to {:.1e}", name, imbalance));
  if (!lines.empty() && !is_unloaded(run)) item("conserves", {join(lines, "; ")});
  lines.clear();
  if (run.outflow) item("balance", balance_of(run));
  if (run.stored_energy) item("stored", {fmt::format("{:.10g} since the start", *run.stored_energy)});
  for (const auto& [name, value] : run.integrals) lines.push_back(fmt::format("{} = {:.10g}", name, value));
  item("integral", lines);
  item("note", result.notes);
  return items;
}

Table::Contents contents_of(const std::vector<StudyRun>& plan) {
  Table::Contents contents{.probes = count(plan[0].probes)};
  const StudyRun& first = plan[0];
  contents.goals = first.goals;
  if (!first.param.empty()) contents.swept = first.param[0].first;
  for (const StudyRun& run : plan) {
    const Formulation& formulation = run.formulation;
    contents.functional |= formulation.functional != first.formulation.functional;
    contents.flux |= formulation.flux != first.formulation.flux;
    contents.lifting |= run.settings.lifting != first.settings.lifting;
    contents.quadrature |= run.settings.quadrature != first.settings.quadrature;
    contents.gls_delta |= formulation.gls_delta != first.formulation.gls_delta;
    contents.pc_type |= run.pc_type != first.pc_type;
    contents.continuity |= run.settings.basis.continuity != first.settings.basis.continuity;
    contents.estimate |= formulation.method != Method::galerkin;
    contents.steps |= run.time.has_value();
    contents.rates |= (run.adaptation && !run.time) || run.refine != first.refine ||
                      run.time.value_or(TimeSettings()).step != first.time.value_or(TimeSettings()).step;
    contents.is_hp |= run.adaptation && run.adaptation->is_hp;
    contents.degrees |= run.settings.basis.degree != first.settings.basis.degree;
  }
  return contents;
}

}  // namespace

Report::Report(Console& console, const Inputs& inputs, const std::vector<StudyRun>& plan, Driver::Kind kind)
    : console_(console),
      contents_(contents_of(plan)),
      is_table_(plan.size() > 1 || (plan[0].adaptation && !plan[0].time)) {
  if (const auto& time = plan[0].time; !is_table_ && time && time->outputs.size() > 1) {
    contents_ = {.is_history = true, .probes = contents_.probes};
    return;
  }
  contents_.condition = inputs.flag("condition");
  contents_.newton = kind == Driver::Kind::nonlinear;
}

Table Report::table_for(const Run& run) const {
  if (const std::optional<Table>& printed = is_table_ ? table_ : history_) return *printed;
  Table::Contents contents = contents_;
  contents.errors = run.error_l2.has_value();
  contents.flux_errors = run.error_flux && !contents.is_history;
  contents.newton |= run.newton_iterations > 0;
  for (const auto& entry : run.integrals) contents.integrals.push_back(entry.first);
  for (const Run::Maximum& peak : run.maxima) {
    if (peak.region.empty()) contents.maxima.push_back(peak.name);
  }
  contents.frequencies = count(run.frequencies);
  contents.eigenvalues = count(run.eigenvalues);
  return Table(contents);
}

void Report::item(const std::string& label, const std::vector<std::string>& lines) {
  for (int k = 0; k < count(lines); ++k)
    console_.line(fmt::format("{:<10}{}", k == 0 ? label : "", lines[k]));
}

void Report::introduce(const std::string& equation, const MeshSource& source,
                       const std::vector<Item>& description) {
  if (std::exchange(is_introduced_, true)) return;
  const int ranks = source.communicator.size();
  item("problem", {equation + (ranks > 1 ? fmt::format(", on {} ranks", ranks) : "")});
  item("domain", {source.description()});
  item("sets", source.findings());
  for (const auto& [label, lines] : description) item(label, lines);
}

void Report::add(const PosedProblem& problem, const Result& result) {
  const Run& run = result.run;
  if (run.adapt_step > 0) warnings_.back().clear();  // this step answers them
  warnings_.push_back(result.warnings);
  if (is_table_ && !table_) console_.line("\n" + table_.emplace(table_for(run)).header());
  table_ ? console_.line(table_->row(run)) : print_single(problem, result);
  if (table_ && (!run.maxima.empty() || problem.modes > 0)) last_values_ = values_of(problem, result);
}

void Report::add_moment(const Run& run) {
  if (!contents_.is_history) return;
  if (!history_) console_.line("\n" + history_.emplace(table_for(run)).header());
  console_.line(history_->row(run));
}

void Report::print_single(const PosedProblem& problem, const Result& result) {
  const Run& run = result.run;
  if (history_) console_.line("");
  item("method", {fmt::format("{}, {}{}{}; {}, {}", method_label(run),
                              run.basis == "spline" ? fmt::format("C^{} splines of ", run.continuity) : "",
                              degree_in_words(run.degree, run.highest_degree),
                              run.flux.empty() ? "" : ", " + run.flux + " flux", counted(run.cells, "cell"),
                              counted(run.unknowns, "unknown"))});
  item("", conservative_in_words({&run, 1}));
  item("solver",
       {fmt::format("{}{}: {}{}",
                    run.newton_iterations > 0 ? counted(run.newton_iterations, "Newton step") + "; " : "",
                    result.problem->solver_description(), counted(run.linear_iterations, "iteration"),
                    run.flux_iterations ? fmt::format(", and {} for the flux", *run.flux_iterations) : "")});
  if (run.time)
    item("steps", {fmt::format("{} to t = {:.7g}: {}", run.time_steps.value_or(0), *run.time, run.stepping)});
  if (run.condition && run.largest_singular_value && run.smallest_singular_value) {
    item("condition", {fmt::format("{:.3e} = {:.3e} / {:.3e}{}", *run.condition, *run.largest_singular_value,
                                   *run.smallest_singular_value,
                                   run.preconditioned_condition
                                       ? fmt::format("; preconditioned {:.4g}", *run.preconditioned_condition)
                                       : "")});
  }
  if (run.estimate && run.relative_estimate && !is_unloaded(run) && problem.modes == 0) {
    std::vector lines = {
        fmt::format("{:.3e}, or {:.1e} of {}", *run.estimate, *run.relative_estimate, run.estimate_scale)};
    for (const auto& [name, share] : run.field_estimates)
      lines.push_back(fmt::format("{:.1e} in the balance of {}", share, name));
    if (run.estimate_is_bound.value_or(false))
      lines.emplace_back("guaranteed: on this mesh's geometry, the error in the energy norm is no larger");
    if (run.time)
      lines.emplace_back(
          "of the error that the mesh makes at this time, without that of the steps or of earlier times");
    item("estimate", lines);
  }
  for (const auto& [label, lines] : values_of(problem, result)) item(label, lines);
  item("goal", goal_lines(run));
  item("time", {fmt::format("{:.2f} s", run.seconds)});
}

void Report::finish(const std::vector<Run>& runs) {
  std::vector<std::string> changes;
  std::vector<std::string> orders;
  for (int k = 0; k < count(runs); ++k) {
    const Run& run = runs[k];
    if (run.change_l2)
      changes.push_back(fmt::format("{:.3e} in row {} ({}, {}, {})", *run.change_l2, k + 1, method_label(run),
                                    degree_in_words(run.degree, run.highest_degree),
                                    counted(run.cells, "cell")));
    if (run.rate_change)
      orders.push_back(fmt::format("{:.2f} in the step, from the differences between rows {} to {}",
                                   *run.rate_change, k - 1, k + 1));
  }
  if (table_ && !runs.empty()) console_.line("");
  if (table_) item("method", conservative_in_words(runs));
  if (!changes.empty()) item("change", {"the L2 distance of u from the finest run's is"});
  item("", changes);
  item("order", orders);
  if (table_ && !runs.empty() && !runs.back().goals.empty())
    last_values_.push_back({"goal", goal_lines(runs.back())});
  if (!last_values_.empty()) console_.line("\nof the last row:");
  for (const auto& [label, lines] : last_values_) item(label, lines);
  if (!output_.empty()) item("output", {output_ + (table_ ? ", of the last row" : "")});
  // In a table each kind of warning is given once, in the words of the last row that has it.
  std::map<Warning::Kind, std::pair<std::vector<std::string>, std::string>> kinds;
  for (int k = 0; k < count(warnings_); ++k) {
    for (const Warning& warning : warnings_[k]) {
      kinds[warning.kind].first.push_back(std::to_string(k + 1));
      kinds[warning.kind].second = warning.text;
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
