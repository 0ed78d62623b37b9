#include "study/data_check.hpp"

#include "base/text.hpp"
#include "expression/data_table.hpp"
#include "study/policy.hpp"
#include "system/convection_diffusion.hpp"

namespace lsfem::detail {

void check_data(const Domain& domain, const std::vector<Datum>& data, const RuleMaker& in_cells,
                const RuleMaker& on_facets, const std::shared_ptr<const CutRules>& cut_rules) {
  const Batching batching(domain, cut_rules, 1);
  const Space no_fields(domain.mesh, domain.topology, {}, {});
  Sampler cells(no_fields, in_cells);
  Sampler facets(no_fields, on_facets);
  Sampler corners(no_fields, node_rules(1));
  for (const auto& [name, value, sides, must_be_positive, is_tensor] : data) {
    if (holds_unknown(value) || (!sides && !in_cells)) continue;
    Sampler& sampler = sides ? facets : cells;
    const std::vector<Batch> batches = batching.on(sides);
    const Range range = sampler.range(batches, value);
    if (!range.finite) sampler.refuse_unless_finite(batches, value, name);
    if (!must_be_positive) continue;
    // A coefficient may vanish at a vertex, and round to a little below zero there.
    const auto point =
        range.least > 0 ? corners.find(Batching(domain, nullptr, 1).on(sides),
                                       is_tensor ? 0 : less(value, -policy::negligible_mismatch * range.most))
                        : sampler.find(batches, 1 - less(0, value));
    if (point)
      throw input_error("{} must be {}, but is not at {}", name,
                        is_tensor ? "symmetric and positive definite" : "positive",
                        format_point(*point, domain.mesh.space_dimension()));
  }
}

std::vector<Warning> beyond_tables(const Domain& domain, const Space& space, const LocalVector& values,
                                   const std::vector<PlacedDatum>& data) {
  std::vector<Warning> found;
  for (const auto& [value, sides, is_load] : data) {
    for (const auto& [text, test] : reads_beyond_tables(value)) {
      if (std::ranges::count(found, text, &Warning::text) == 0 &&
          Sampler(space, rules_of({Quadrature::gauss, space.degree() + 1}), {&values})
              .find(Batching(domain, nullptr, 1).on(sides), at_u(test)))
        found.push_back({Warning::Kind::beyond_table, text});
    }
  }
  return found;
}

std::optional<Warning> unseen_data(const DiscreteProblem& discrete, const std::vector<PlacedDatum>& data) {
  if (const auto& cut_rules = discrete.batching().cut_rules(); cut_rules && !cut_rules->is_complete) {
    return Warning{
        Warning::Kind::unseen_data,
        "the data jump, peak or oscillate too often, or along too thin a curve, to be integrated rightly in "
        "every cell; refine, or give those features cells of their own"};
  }
  const Space& space = discrete.space();
  const Batching plain(discrete.domain(), nullptr, 1);
  for (const auto& [value, sides, is_load] : data) {
    std::vector<Expression> calls = nodes_of(value);
    std::erase_if(calls, [](const Expression& node) { return node.operation() != Operation::call; });
    if (calls.empty()) continue;
    for (Expression& call : calls)
      call = select(less(abs(call), HUGE_VAL), call, 0) * measure_on(discrete.domain(), sides);
    const auto used = Sampler(space, rules_of(discrete.quadrature())).cell_integrals(plain.on(sides), calls);
    for (int k = count(used) - 1; k >= 0; --k) calls.insert(calls.begin() + count(used), abs(calls[k]));
    const auto finer = Sampler(space, rules_of(finer_rule(space, policy::points_for_callables)))
                           .cell_integrals(plain.on(sides), calls);
    for (int k = 0; k < count(used); ++k) {
      const double change = space.communicator().sum((as_vector(used[k]) - as_vector(finer[k])).lpNorm<1>());
      if (change >
          policy::most_quadrature_change * space.communicator().sum(as_vector(finer[count(used) + k]).sum()))
        return Warning{Warning::Kind::unseen_data,
                       "a function() or data() changes too fast for the quadrature, which cannot look into "
                       "it; refine, or write it as an expression"};
    }
  }
  return std::nullopt;
}

}  // namespace lsfem::detail
