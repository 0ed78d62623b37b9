#include "run/data_reach.hpp"

#include "base/text.hpp"
#include "expression/cell_data.hpp"

namespace lsfem::detail {

void refuse_outside_meshes(const Domain& domain, const PlacedDatum& datum, const RuleMaker& rules) {
  for (const std::shared_ptr<const CellData>& data : cell_data_in(datum.value)) {
    const Space no_fields(domain.mesh, domain.topology, {}, {});
    const Expression is_outside = 1 - less(abs(Expression::component(data, 0)), HUGE_VAL);
    if (const auto point = Sampler(no_fields, rules)
                               .find(Batching(domain, nullptr, 1).on(datum.sides),
                                     select(where_needed(datum.value, *data), is_outside, 0)))
      throw input_error("{} is needed at {}, which is outside its mesh{}", data->origin,
                        format_point(*point, domain.mesh.space_dimension()),
                        domain.mesh.regions.empty() ? "" : "; use it only in the regions that it covers");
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
      for (const std::shared_ptr<const CellData>& data : cell_data_in(value)) {
        if (!data->known_times.empty())
          throw input_error(
              "{} has {}, but is needed at t = {:.7g}; store more times, or name the file of one time, which "
              "then holds at all times",
              data->origin, data->known_times, time);
      }
      refuse_outside_meshes(*problem.domain, {value, datum.sides}, rules);
    }
    all.resize(lasting);
  }
}

}  // namespace lsfem::detail
