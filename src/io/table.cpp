#include "io/table.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace lsfem::detail {

void Table::add(const std::string& title, int width, std::function<std::string(const Run&)> text) {
  fields_.push_back({title, std::max(width, count(title)), std::move(text)});
}

template <class T>
void Table::add(const std::string& title, int width, T Run::*member, const char* format, const char* absent) {
  add(title, width, [=](const Run& run) -> std::string {
    if constexpr (requires(T value) { value.has_value(); }) {
      return run.*member ? fmt::format(fmt::runtime(format), *(run.*member)) : absent;
    } else {
      return fmt::format(fmt::runtime(format), run.*member);
    }
  });
}

void Table::add_discretisation(const Contents& contents) {
  const auto add_word = [&](const std::string& title, int width, std::string Run::*word) {
    add(title, width, [word](const Run& run) { return (run.*word).empty() ? "-" : run.*word; });
  };
  if (contents.is_fit) add_word("projection", 13, &Run::projection);
  if (!contents.is_fit) add("method", 12, method_label);
  if (contents.functional) add_word("functional", 12, &Run::functional);
  if (contents.flux) add_word("flux", 5, &Run::flux);
  if (contents.lifting) add_word("lifting", 13, &Run::lifting);
  if (contents.quadrature) add_word("quadrature", 5, &Run::quadrature);
  if (contents.gls_delta) add("gls_delta", 9, &Run::gls_delta, "{:.6g}");
  if (contents.pc_type) add_word("pc_type", 10, &Run::pc_type);
  if (!contents.swept.empty())
    add(contents.swept, 10, [](const Run& run) { return fmt::format("{:.7g}", run.param.at(0).second); });
  add("degree", 2, &Run::degree);
  if (contents.is_hp) add("highest", 2, &Run::highest_degree);
  if (contents.continuity) add("continuity", 2, &Run::continuity);
  if (contents.constant) add("error_constant", 14, &Run::error_constant, "{:.9g}", "0");
  if (!contents.has_mesh) return;
  add("cells", 8, &Run::cells);
  add("unknowns", 10, &Run::unknowns);
  if (contents.steps) {
    add("time_step", 9, &Run::time_step, "{:.4g}", "adapts");
    add("steps", 6, &Run::time_steps, "{}", "0");
  }
}

void Table::add_moment() {
  add("time", 12, &Run::time, "{:.7g}", "0");
  add("steps", 6, &Run::time_steps, "{}", "0");
  add("min_u", 12, &Run::min_u, "{:.6g}");
  add("max_u", 12, &Run::max_u, "{:.6g}");
}

Table::Table(const Contents& contents) : is_history_(contents.is_history) {
  const auto add_with_rate = [&](const std::string& title, Run::Number Run::*number, Run::Number Run::*rate) {
    add(title, 9, number, "{:.3e}");
    if (contents.rates) add("rate", 5, rate, "{:.2f}");
  };
  contents.is_history ? add_moment() : add_discretisation(contents);
  if (!contents.has_mesh) return;
  if (contents.errors) {
    add_with_rate("error_l2", &Run::error_l2, &Run::rate_l2);
    add_with_rate("error_h1", &Run::error_h1, &Run::rate_h1);
    if (contents.bound) add("error_bound", 9, &Run::error_bound, "{:.3e}");
    if (contents.flux_errors) add_with_rate("error_flux", &Run::error_flux, &Run::rate_flux);
  }
  if (contents.estimate) add_with_rate("estimate", &Run::estimate, &Run::rate_estimate);
  for (int k = 0; k < count(contents.goals); ++k) {
    add(contents.goals[k], 17, [k](const Run& run) { return fmt::format("{:.10e}", run.goals.at(k).value); });
    add("+-", 7, [k](const Run& run) { return fmt::format("{:.1e}", run.goals.at(k).half_width()); });
  }
  if (!contents.errors && contents.integrals.empty() && contents.maxima.empty() && contents.goals.empty() &&
      contents.eigenvalues == 0)
    add("integral_u", 17, &Run::integral_u, "{:.10e}");
  for (int k = 0; k < count(contents.integrals); ++k) {
    add(contents.integrals[k], 17, [k](const Run& run) {
      return k < count(run.integrals) ? fmt::format("{:.10e}", run.integrals[k].second) : "-";
    });
  }
  for (const std::string& name : contents.maxima) {
    add("max_" + name, 13, [name](const Run& run) {
      const auto found = std::ranges::find(run.maxima, name, &Run::Maximum::name);
      return found == run.maxima.end() ? "-" : fmt::format("{:.6e}", found->value);
    });
  }
  // Keeps the rows short enough to read; the summary has all probes, frequencies and eigenvalues.
  constexpr int most_probes = 3;
  for (int k = 0; k < std::min(contents.frequencies, most_probes); ++k) {
    add(fmt::format("frequencies.{}", k), 13,
        [k](const Run& run) { return fmt::format("{:.7e}", run.frequencies.at(k)); });
  }
  for (int k = 0; k < std::min(contents.eigenvalues, most_probes); ++k) {
    add(fmt::format("eigenvalues.{}", k), 17,
        [k](const Run& run) { return fmt::format("{:.10e}", run.eigenvalues.at(k).value); });
    add("+-", 7, [k](const Run& run) { return fmt::format("{:.1e}", run.eigenvalues.at(k).error); });
  }
  for (int k = 0; k < std::min(contents.probes, most_probes); ++k) {
    add(fmt::format("probes.{}", k), 17,
        [k](const Run& run) { return fmt::format("{:.10e}", run.probes[k]); });
  }
  if (contents.condition) {
    add("condition", 9, &Run::condition, "{:.3e}");
    if (contents.rates) add("in 1/h", 5, &Run::condition_growth_h, "{:.2f}");
    if (contents.degrees) add("in p", 5, &Run::condition_growth_p, "{:.2f}");
    add("preconditioned", 9, &Run::preconditioned_condition, "{:.3e}");
  }
  if (contents.newton) add("newton", 3, &Run::newton_iterations);
  add("linear", 5, &Run::linear_iterations);
  if (contents.is_fit) add("fit_seconds", 7, &Run::fit_seconds, "{:.2f}", "0.00");
  add("seconds", 7, &Run::seconds, "{:.2f}");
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

std::vector<std::vector<std::string>> Table::cells(const std::vector<Run>& runs) const {
  std::vector<std::vector<std::string>> rows(1);
  for (const Field& field : fields_) rows[0].push_back(field.title);
  for (const Run& run : is_history_ ? runs.back().history : runs) {
    rows.emplace_back();
    for (const Field& field : fields_) rows.back().push_back(field.text(run));
  }
  return rows;
}

}  // namespace lsfem::detail
