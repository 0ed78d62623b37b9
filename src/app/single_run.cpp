#include "app/single_run.hpp"

#include "app/plan.hpp"
#include "base/error.hpp"

namespace lsfem::detail {

SingleRun::SingleRun(Setup setup) : setup_(std::move(setup)) {
  points_ = probe_points(inputs(), domain().mesh.dimension);
  probes_ = in_context("-probe", [&] { return locate(domain().mesh, points_); });
  for (const Regional& option : own_options()) run_.options_read.push_back(option.name);
}

void SingleRun::blame_options(const Error& error, const RuleMaker& rules) const {
  if (std::string_view(error.what()).find("not a finite number") == std::string_view::npos) return;
  const Space no_fields(domain().mesh, domain().topology, {}, {});
  Sampler sampler(no_fields, rules);
  for (const Regional& option : own_options()) {
    std::vector<Regional::Part> parts = option.parts;
    for (const Expression& value : option.values) parts.push_back({"-" + option.name, value});
    for (const auto& [name, value] : parts) {
      if (!depends_on(value, symbol::unknown)) sampler.refuse_unless_finite(domain().cells, value, name);
    }
  }
}

std::vector<std::vector<double>> SingleRun::evaluate(
    std::vector<Expression> quantities, const std::vector<std::optional<Location>>& locations) const {
  for (Expression& quantity : quantities) quantity = pull_back(quantity);
  return probe(space(), {&values()}, quantities, locations);
}

double SingleRun::integrate(const Expression& quantity, const Sides& sides) const {
  Sampler sampler(space(), rules_of(finer_rule(space(), 3)), {&values()});
  const CellMap map = map_of(domain().mesh);
  const std::vector<Batch> batches = sides ? make_batches(domain().mesh, *sides) : domain().cells;
  const double sum =
      sampler.integral(batches, pull_back(quantity) * (sides ? map.facet_measure : map.cell_measure));
  if (!std::isfinite(sum)) sampler.refuse_unless_finite(batches, pull_back(quantity), "an integrand");
  return sum;
}

void SingleRun::measure_integrals() {
  for (const auto& [name, integrand, sides] : setup_.reported)
    run_.integrals.emplace_back(name, integrate(integrand, sides));
}

Item SingleRun::integral_item() const {
  Item item = {"integral", {}};
  for (const auto& [name, value] : run_.integrals)
    item.lines.push_back(fmt::format("{} = {:.10g}", name, value));
  return item;
}

}  // namespace lsfem::detail
