#include "io/table.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace lsfem::detail {

void Table::add(const std::string& title, int width, std::function<std::string(const Run&)> text) {
  fields_.push_back({title, std::max(width, count(title)), std::move(text)});
}

void Table::add_number(const std::string& title, Run::Number Run::*number) {
  add(title, 9,
      [number](const Run& run) { return run.*number ? fmt::format("{:.3e}", *(run.*number)) : "-"; });
}

void Table::add_exponent(const std::string& title, Run::Number Run::*number) {
  add(title, 5,
      [number](const Run& run) { return run.*number ? fmt::format("{:.2f}", *(run.*number)) : "-"; });
}

void Table::add_discretisation(const Contents& contents) {
  if (contents.is_fit) add("projection", 13, [](const Run& run) { return run.projection; });
  if (!contents.is_fit) add("method", 8, [](const Run& run) { return run.method; });
  if (contents.flux) add("flux", 5, [](const Run& run) { return run.flux.empty() ? "-" : run.flux; });
  if (contents.lifting) add("lifting", 13, [](const Run& run) { return run.lifting; });
  add("degree", 2, [](const Run& run) { return std::to_string(run.degree); });
  if (contents.is_fit) add("continuity", 2, [](const Run& run) { return std::to_string(run.continuity); });
  if (contents.constant)
    add("error_constant", 14,
        [](const Run& run) { return fmt::format("{:.9g}", run.error_constant.value_or(0)); });
  if (!contents.has_mesh) return;
  add("cells", 8, [](const Run& run) { return std::to_string(run.cells); });
  add("unknowns", 10, [](const Run& run) { return std::to_string(run.unknowns); });
  if (contents.steps) {
    add("time_step", 9,
        [](const Run& run) { return run.time_step ? fmt::format("{:.4g}", *run.time_step) : "adapts"; });
    add("steps", 6, [](const Run& run) { return std::to_string(run.time_steps.value_or(0)); });
  }
}

void Table::add_moment() {
  add("time", 12, [](const Run& run) { return fmt::format("{:.7g}", run.time.value_or(0)); });
  add("steps", 6, [](const Run& run) { return std::to_string(run.time_steps.value_or(0)); });
  add("min_u", 12, [](const Run& run) { return fmt::format("{:.6g}", run.min_u); });
  add("max_u", 12, [](const Run& run) { return fmt::format("{:.6g}", run.max_u); });
}

Table::Table(const Contents& contents) {
  const auto add_with_rate = [&](const std::string& title, Run::Number Run::*number, Run::Number Run::*rate) {
    add_number(title, number);
    if (contents.rates) add_exponent("rate", rate);
  };
  contents.is_history ? add_moment() : add_discretisation(contents);
  if (!contents.has_mesh) return;
  if (contents.errors) {
    add_with_rate("error_l2", &Run::error_l2, &Run::rate_l2);
    add_with_rate("error_h1", &Run::error_h1, &Run::rate_h1);
    if (contents.bound) add_number("error_bound", &Run::error_bound);
    if (contents.flux_errors) add_with_rate("error_flux", &Run::error_flux, &Run::rate_flux);
  }
  if (contents.estimate) add_with_rate("estimate", &Run::estimate, &Run::rate_estimate);
  if (!contents.errors && contents.integrals.empty())
    add("integral_u", 17, [](const Run& run) { return fmt::format("{:.10e}", run.integral_u); });
  for (int k = 0; k < count(contents.integrals); ++k) {
    add(contents.integrals[k], 17, [k](const Run& run) {
      return k < count(run.integrals) ? fmt::format("{:.10e}", run.integrals[k].second) : "-";
    });
  }
  // Keeps the rows short enough to read; the summary has all probes.
  constexpr int most_probes = 3;
  for (int k = 0; k < std::min(contents.probes, most_probes); ++k) {
    add(fmt::format("probes.{}", k), 17,
        [k](const Run& run) { return fmt::format("{:.10e}", run.probes[k]); });
  }
  if (contents.condition) {
    add_number("condition", &Run::condition);
    if (contents.rates) add_exponent("in 1/h", &Run::condition_growth_h);
    if (contents.degrees) add_exponent("in p", &Run::condition_growth_p);
    add_number("preconditioned", &Run::preconditioned_condition);
  }
  if (contents.newton) add("newton", 3, [](const Run& run) { return std::to_string(run.newton_iterations); });
  add("linear", 5, [](const Run& run) { return std::to_string(run.linear_iterations); });
  if (contents.is_fit)
    add("fit_seconds", 7, [](const Run& run) { return fmt::format("{:.2f}", run.fit_seconds.value_or(0)); });
  add("seconds", 7, [](const Run& run) { return fmt::format("{:.2f}", run.seconds); });
}

std::string Table::header() const {
  std::string line;
  for (const Field& field : fields_)
    line += fmt::format("{:>{}}", field.title, field.width + (line.empty() ? 0 : 2));
  return line;
}

std::string Table::row(const Run& run) const {
  std::string line;
  for (const Field& field : fields_)
    line += fmt::format("{:>{}}", field.text(run), field.width + (line.empty() ? 0 : 2));
  return line;
}

}  // namespace lsfem::detail
