#include "study/data_check.hpp"

#include <set>

#include "base/text.hpp"
#include "expression/cell_data.hpp"
#include "expression/data_table.hpp"
#include "study/policy.hpp"
#include "system/convection_diffusion.hpp"

namespace lsfem::detail {
namespace {

bool is_constant_by_region(const Expression& value) {
  return std::ranges::none_of(nodes_of(value), [](const Expression& node) {
    return node.operation() == Operation::call ||
           (node.operation() == Operation::variable && node.leaf() != symbol::region);
  });
}

std::vector<Side> first_cell_of_each_region(const Mesh& mesh) {
  std::set<int> seen;
  std::vector<Side> cells;
  for (int c = 0; c < count(mesh.cells); ++c) {
    if (seen.insert(mesh.cells[c].region_label).second) cells.push_back({c, whole_cell});
  }
  return cells;
}

}  // namespace

void check_data(const Domain& domain, const std::vector<Datum>& data, const RuleMaker& in_cells,
                const RuleMaker& on_facets, const std::shared_ptr<const CutRules>& cut_rules) {
  const Batching batching(domain, cut_rules, 1);
  const Space no_fields(domain.mesh, domain.topology, {}, {});
  Sampler cells(no_fields, in_cells);
  Sampler facets(no_fields, on_facets);
  Sampler corners(no_fields, node_rules(1));
  const std::vector<Batch> samples = make_batches(domain.mesh, first_cell_of_each_region(domain.mesh));
  for (const auto& [name, value, sides, must_be_positive, is_tensor, may_be_zero] : data) {
    if (holds_unknown(value) || (!sides && !in_cells)) continue;
    if (is_constant_by_region(value)) {  // then it passes everywhere if it does in those cells
      const Range range = corners.range(samples, value);
      if (range.finite && (!must_be_positive || range.least > 0)) continue;
    }
    Sampler& sampler = sides ? facets : cells;
    const std::vector<Batch> batches = batching.on(sides);
    const Range range = sampler.range(batches, value);
    if (!range.finite) sampler.refuse_unless_finite(batches, value, name);
    if (!must_be_positive) continue;
    // A coefficient may vanish at a vertex, and round to a little below zero there.
    const auto point =
        range.least > 0 || (may_be_zero && range.least == 0)
            ? corners.find(Batching(domain, nullptr, 1).on(sides),
                           is_tensor ? 0 : less(value, -policy::negligible_mismatch * range.most))
            : sampler.find(batches, may_be_zero ? less(value, 0) : 1 - less(0, value));
    if (point)
      throw input_error("{} must be {}, but is not at {}", name,
                        is_tensor     ? "symmetric and positive definite"
                        : may_be_zero ? "positive or zero"
                                      : "positive",
                        format_point(*point, domain.mesh.space_dimension()));
  }
}

std::vector<Warning> beyond_tables(const Domain& domain, const Space& space, const LocalVector& values,
                                   const std::vector<PlacedDatum>& data) {
  std::vector<Warning> found;
  for (const auto& [value, sides, is_load] : data) {
    for (const auto& [text, test] : reads_beyond_tables(value)) {
      if (std::ranges::count(found, text, &Warning::text) == 0 &&
          Sampler(space, rules_of(points_above_degree(space, 1)), {&values})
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
  // Whether the integrals of some components change under a finer rule, beside those of their sizes.
  const auto is_unresolved = [&](std::vector<Expression> parts, const Sides& sides) {
    Expression size;
    for (Expression& part : parts) {
      part = select(less(abs(part), HUGE_VAL), part, 0) * measure_on(discrete.domain(), sides);
      size += abs(part);
    }
    const auto used = Sampler(space, rules_of(discrete.quadrature())).cell_integrals(plain.on(sides), parts);
    parts.push_back(size);
    const auto finer = Sampler(space, rules_of(finer_rule(space, policy::points_for_callables)))
                           .cell_integrals(plain.on(sides), parts);
    double excess = -policy::most_quadrature_change * as_vector(finer.back()).sum();
    for (int k = 0; k < count(used); ++k) excess += (as_vector(used[k]) - as_vector(finer[k])).lpNorm<1>();
    return space.communicator().sum(excess) > 0;
  };
  std::set<const CellData*> seen;  // in the domain
  for (const auto& [value, sides, is_load] : data) {
    for (const Expression& node : nodes_of(value)) {
      if (node.operation() == Operation::call && !node.cell_data() && is_unresolved({node}, sides))
        return Warning{Warning::Kind::unseen_data,
                       "a function() or data() changes too fast for the quadrature, which cannot look into "
                       "it; refine, or write it as an expression"};
    }
    for (const std::shared_ptr<const CellData>& stored : cell_data_in(value)) {
      if (!sides && !seen.insert(stored.get()).second) continue;
      Expression need = where_needed(value, *stored);
      for (const PlacedDatum& other : data)
        need += sides || other.sides ? 0 : where_needed(other.value, *stored);
      std::vector<Expression> parts(stored->components);
      for (int k = 0; k < count(parts); ++k) parts[k] = select(need, Expression::component(stored, k), 0);
      if (is_unresolved(parts, sides))
        return Warning{Warning::Kind::unseen_data,
                       fmt::format("{} has details that the quadrature on this mesh misses; raise {} or {}",
                                   stored->origin, Setting::refine, Setting::degree)};
    }
  }
  return std::nullopt;
}

}  // namespace lsfem::detail
