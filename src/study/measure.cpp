#include "study/measure.hpp"

#include "space/sampler.hpp"
#include "study/peaks.hpp"
#include "study/policy.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {

void measure_field(const Space& space, const LocalVector& values, const Expression& u, Run& run) {
  const std::vector<Batch> cells = cell_batches(space.mesh());
  const Expression dx = map_of(space.mesh()).cell_measure;
  describe(space.basis(), run);
  run.highest_degree = space.highest_degree();
  run.dimension = space.mesh().dimension;
  run.cells = space.mesh().total_cells();
  run.unknowns = space.global_size();
  Sampler sampler(space, rules_of(finer_rule(space, space.mesh().is_rational ? 2 : 0)), {&values});
  const auto sums = sampler.integrals(cells, {dx, u * dx});
  run.measure = sums[0];
  run.integral_u = sums[1];
  run.extremes = find_extremes(space, values, u);
  run.min_u = run.extremes[0].least;
  run.max_u = run.extremes[0].most;
}

void measure_regions(const Expression& u, Result& result) {
  const Mesh& mesh = result.domain().mesh;
  const std::vector<int> listed = listed_regions(mesh);
  if (listed.empty()) return;
  const Expression dx = map_of(mesh).cell_measure;
  const auto cells = Sampler(result.space(), rules_of(finer_rule(result.space(), mesh.is_rational ? 2 : 0)),
                             {&result.values})
                         .cell_integrals(result.domain().cells, {u * dx, dx});
  std::map<int, std::array<double, 2>> by_label;
  for (int k = 0; k < 2 * count(mesh.cells); ++k)
    by_label[mesh.cells[k / 2].region_label][k % 2] += cells[k % 2][k / 2];
  std::vector<double> sums(2 * mesh.regions.size());
  for (int k = 0; k < count(sums); ++k) {
    for (const int label : mesh.regions[k / 2].labels) sums[k] += by_label[label][k % 2];
  }
  mesh.communicator.sum_each(sums);
  for (const int r : listed)
    result.run.region_mean.emplace_back(group_key(mesh.regions, r), sums[2 * r] / sums[2 * r + 1]);
}

void measure_errors(const std::map<int, Expression>& exact, Result& result) {
  Run& run = result.run;
  const Fields& fields = result.fields;
  // Of the error in the first field's gradient, and then of each field's error.
  std::vector<Expression> squares = {0};
  for (const Fields::Description& field : fields.descriptions()) {
    Expression sum;
    for (const Expression& component : fields.components(field)) {
      const auto known = exact.find(static_cast<int>(component.leaf()));
      if (known == exact.end()) continue;
      const int block = physical::jets_in(component)[0].block;
      const Expression error = component - known->second;
      sum +=
          square(error - (result.problem->is_pinned(block) ? result.integrate(error, {}) / run.measure : 0));
      // A field in H(div) has no gradient, and so gets NaN.
      for (int d = 0; d < result.domain().mesh.space_dimension() && squares.size() == 1; ++d)
        squares[0] += field.family == Family::lagrange
                          ? square(physical::Jet{block, false, 1 + d}.variable() -
                                   physical::gradient_along(known->second)[d])
                          : NAN;
    }
    if (sum.is(0)) continue;
    squares.push_back(sum);
    run.field_errors.emplace_back(field.name, 0);
  }
  if (run.field_errors.empty()) return;
  for (Expression& density : squares) density = fields.pull_back(density) * fields.map().cell_measure;
  std::vector<PlacedDatum> data;
  for (const auto& [variable, value] : exact) {
    const Expression known = fields.pull_back(value);
    data.insert(data.end(), {{known}, {square(known)}});  // the square of a wave is half as long
  }
  const auto sums =
      Sampler(result.space(), rules_of(finer_rule(result.space(), 3)), {&result.values})
          .integrals(Batching(result.domain(), data, result.space().degree() + 2).cells(), squares);
  for (int k = 1; k < count(sums); ++k) run.field_errors[k - 1].second = std::sqrt(sums[k]);
  run.error_l2 = std::sqrt(sums[1]);
  if (std::isfinite(sums[0])) run.error_h1 = std::sqrt(sums[0]);
}

void measure_probes(const std::vector<std::optional<Location>>& locations, Result& result) {
  const int dimension = result.domain().mesh.space_dimension();
  for (const Fields::Output& field : result.fields.outputs()) {
    const auto& found = result.probes.emplace_back(result.evaluate(field.components, locations));
    for (int k = 0; k < count(locations); ++k) {
      for (int d = 0; d < count(found); ++d) {
        const std::string axes = field.axes(d, dimension);
        result.run.field_probes.emplace_back(
            fmt::format("{}{}{}.{}", field.name, axes.empty() ? "" : ".", axes, k), found[d][k]);
      }
    }
  }
  result.run.probes = result.probes[0][0];
}

double largest_value(const Expression& quantity, const Result& result) {
  const Space& space = result.space();
  const Expression value = result.fields.pull_back(quantity);
  const auto largest = [&](RuleMaker rules) {
    return Sampler(space, std::move(rules), {&result.values})
        .range(result.domain().cells,
               select(is_regular(result.fields.map()), value, -std::numeric_limits<double>::max()))
        .most;
  };
  return std::max(largest(rules_of(finer_rule(space, 0))), largest(node_rules(space)));
}

std::vector<std::pair<std::string, std::vector<Side>>> outward_parts(const Boundary& boundary) {
  std::vector<std::pair<std::string, std::vector<Side>>> all;
  for (int part = 0; part < count(boundary.parts()); ++part) {
    const auto members = boundary.facing_out(part);
    if (!members || boundary.total(part) == 0) continue;
    all.emplace_back(boundary.key(part), std::vector<Side>());
    for (const int member : *members) all.back().second.push_back(boundary.all_sides()[member]);
  }
  return all;
}

std::vector<std::pair<std::string, std::vector<double>>> on_each_boundary(
    const std::vector<Expression>& densities, const Result& result) {
  if (densities.empty()) return {};
  std::vector<std::pair<std::string, std::vector<double>>> all;
  for (const auto& [key, sides] : outward_parts(result.domain().boundary)) {
    all.emplace_back(key, std::vector<double>());
    for (const Expression& density : densities) all.back().second.push_back(result.integrate(density, sides));
  }
  return all;
}

void measure_boundary_means(const Expression& quantity, Result& result) {
  const Expression ds = result.fields.map().facet_measure;
  Sampler sampler(result.space(), rules_of(finer_rule(result.space(), 0)), {&result.values});
  for (const auto& [key, sides] : outward_parts(result.domain().boundary)) {
    const auto sums = sampler.integrals(make_batches(result.domain().mesh, sides),
                                        {result.fields.pull_back(quantity) * ds, ds});
    if (sums[1] > 0) result.run.boundary_mean.emplace_back(key, sums[0] / sums[1]);
  }
}

std::vector<double> measure_estimate(std::vector<Expression> densities, Result& result,
                                     const std::vector<Integral>* integrals) {
  const Space& space = result.space();
  const DiscreteSystem& system = result.problem->system();
  Sampler sampler(space, rules_of(finer_rule(space, 1)), system.state(result.values));
  std::vector<double> sums(densities.size());
  result.cell_squares.assign(space.mesh().cells.size(), 0);
  for (const Integral& integral : integrals != nullptr ? *integrals : system.integrals()) {
    densities.push_back(integral.measure * integral.integrand.functional());
    const auto cells = sampler.cell_integrals(integral.batches, std::exchange(densities, {}));
    for (int c = 0; c < count(result.cell_squares); ++c) result.cell_squares[c] += cells.back()[c];
    for (int k = 0; k + 1 < count(cells); ++k) sums[k] = space.communicator().sum(as_vector(cells[k]).sum());
  }
  result.run.estimate = std::sqrt(space.communicator().sum(as_vector(result.cell_squares).sum()));
  return sums;
}

double variance_of(const Space& space, const LocalVector& values, int block) {
  const std::vector<Batch> cells = cell_batches(space.mesh());
  const Expression u = block_value(space.mesh().dimension, block);
  const Expression dx = map_of(space.mesh()).cell_measure;
  Sampler sampler(space, rules_of(finer_rule(space, 0)), {&values});
  const auto sums = sampler.integrals(cells, {dx, u * dx, square(u) * dx});
  return sampler.integral(cells, square(u - sums[1] / sums[0]) * dx) +
         std::pow(policy::least_variation, 2) * sums[2];
}

void refuse_unless_finite(double sum) {
  if (!std::isfinite(sum))
    throw solve_error(
        "the result is not finite: the data are too large, or not defined for all values that the solution "
        "takes");
}

}  // namespace lsfem::detail
