#include "study/data_check.hpp"

#include "base/text.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {

void check_data(const Domain& domain, const std::vector<Datum>& data, const RuleMaker& in_cells,
                const RuleMaker& on_facets) {
  const Space no_fields(domain.mesh, domain.topology, {}, {});
  Sampler cells(no_fields, in_cells);
  Sampler facets(no_fields, on_facets);
  Sampler corners(no_fields, node_rules(1));
  for (const auto& [name, value, sides, must_be_positive] : data) {
    if (depends_on(value, symbol::unknown) || (!sides && !in_cells)) continue;
    Sampler& sampler = sides ? facets : cells;
    const std::vector<Batch> batches = batches_on(domain, sides);
    const Range range = sampler.range(batches, value);
    if (!range.finite) sampler.refuse_unless_finite(batches, value, name);
    if (!must_be_positive) continue;
    const auto point = range.least > 0
                           ? corners.find(batches, less(value, -policy::zero_at_vertex * range.most))
                           : sampler.find(batches, 1 - less(0, value));
    if (point)
      throw input_error("{} must be positive, but is not at {}", name,
                        format_point(*point, domain.mesh.dimension));
  }
}

}  // namespace lsfem::detail
