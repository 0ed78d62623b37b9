#include "run/data_reach.hpp"

#include "base/text.hpp"
#include "expression/cell_data.hpp"

namespace lsfem::detail {

namespace {

/// Not zero where the datum needs the data, but they have no value.
Expression is_missed(const Expression& datum, const std::shared_ptr<const CellData>& data) {
  return select(where_needed(datum, *data), 1 - less(abs(Expression::component(data, 0)), HUGE_VAL), 0);
}

Error missed_at(const CellData& data, const Point& point, const Mesh& mesh) {
  return input_error("{} is needed at {}, which is outside its mesh{}", data.origin,
                     format_point(point, mesh.space_dimension()),
                     count(mesh.regions) > 1 ? "; use it only in the regions that it covers" : "");
}

}  // namespace

void refuse_outside_meshes(const Domain& domain, const PlacedDatum& datum, const RuleMaker& rules) {
  for (const std::shared_ptr<const CellData>& data : cell_data_in(datum.value)) {
    const Space no_fields(domain.mesh, domain.topology, {}, {});
    if (const auto point =
            Sampler(no_fields, rules)
                .find(Batching(domain, nullptr, 1).on(datum.sides), is_missed(datum.value, data)))
      throw missed_at(*data, *point, domain.mesh);
  }
}

void refuse_outside_meshes(const Result& result, const Expression& quantity, const Sides& sides) {
  if (holds_call(quantity))
    refuse_outside_meshes(result.domain(), {result.fields.pull_back(quantity), sides},
                          rules_of(finer_rule(result.space(), 0)));
}

void refuse_outside_meshes(const Result& result, const Expression& quantity, std::span<const Point> points,
                           const std::vector<std::optional<Location>>& locations) {
  const Expression value = at_time(quantity, result.run.time.value_or(0));
  for (const std::shared_ptr<const CellData>& data : cell_data_in(value)) {
    const std::vector<double> misses = result.evaluate({is_missed(value, data)}, locations)[0];
    for (int k = 0; k < count(misses); ++k) {
      if (misses[k] != 0) throw missed_at(*data, points[k], result.domain().mesh);
    }
  }
}

void refuse_beyond_times(const Expression& datum, double time) {
  for (const std::shared_ptr<const CellData>& data : cell_data_in(at_time(datum, time))) {
    if (!data->known_times.empty())
      throw input_error(
          "{} has {}, but is needed at t = {:.7g}; store that time too, with {}, or name the file of one "
          "time, "
          "which then holds at all times",
          data->origin, data->known_times, time, Setting::output_times);
  }
}

void refuse_unreached_data(const PosedProblem& problem) {
  const Fields& fields = problem.fields;
  std::vector<PlacedDatum> all = problem.strategy->data();
  for (const Datum& datum : problem.data) all.push_back({datum.value, datum.sides});
  for (const ReportedIntegral& integral : problem.integrals)
    all.push_back({fields.pull_back(integral.integrand), integral.sides});
  const std::size_t lasting = all.size();
  for (const auto* first_values : {&problem.initial, &problem.guesses}) {
    for (const auto& entry : *first_values) all.push_back({fields.pull_back(entry.second)});
  }
  const RuleMaker rules = rules_of(equation_rule(problem.domain->mesh, problem.settings));
  for (const double time :
       problem.time ? std::vector{problem.time->start, problem.time->end} : std::vector{0.}) {
    for (const PlacedDatum& datum : all) {
      const Expression value = at_time(datum.value, time);
      refuse_beyond_times(value, time);
      refuse_outside_meshes(*problem.domain, {value, datum.sides}, rules);
    }
    all.resize(lasting);
  }
}

}  // namespace lsfem::detail
