#include "space/sampler.hpp"

#include "base/error.hpp"
#include "base/text.hpp"

#include <limits>
#include <numeric>

namespace lsfem::detail {

std::vector<std::vector<double>> Sampler::cell_integrals(const std::vector<Batch>& batches,
                                                         const std::vector<Expression>& densities) {
  Program program(densities);
  std::vector<std::vector<double>> sums(densities.size(),
                                        std::vector<double>(evaluator_.space().mesh().cells.size()));
  for (const Batch& batch : batches) {
    const auto columns = evaluator_.run(program, batch, state_);
    const std::vector<double>& weights = evaluator_.rule(batch).weights;
    for (int k = 0; k < count(columns); ++k) {
      const Pack sum = weighted_sum(columns[k], weights);
      for (int lane = 0; lane < batch.size; ++lane) sums[k][batch.cells[lane]] += sum[lane];
    }
  }
  return sums;
}

std::vector<double> Sampler::integrals(const std::vector<Batch>& batches,
                                       const std::vector<Expression>& densities) {
  std::vector<double> totals;
  for (const std::vector<double>& cells : cell_integrals(batches, densities)) {
    totals.push_back(static_cast<double>(std::accumulate(cells.begin(), cells.end(), 0.0L)));
  }
  evaluator_.space().communicator().sum_each(totals);
  return totals;
}

std::vector<Range> Sampler::ranges(const std::vector<Batch>& batches,
                                   const std::vector<Expression>& expressions) {
  const Pack far = broadcast(std::numeric_limits<double>::infinity());
  Program program(expressions);
  struct Running {
    Pack least, most, nan_unless_finite;
  };
  std::vector<Running> running(expressions.size(), {far, -far, Pack{}});
  for (const Batch& batch : batches) {
    evaluator_.run(program, batch, state_);
    const auto columns = evaluator_.extremes();
    for (int k = 0; k < count(columns); ++k) {
      Running now = running[k];
      for (int q = columns[k].uniform ? 0 : evaluator_.rule(batch).size() - 1; q >= 0; --q) {
        const Pack value = columns[k].data[q];
        now = {value < now.least ? value : now.least, value > now.most ? value : now.most,
               now.nan_unless_finite + 0 * value};
      }
      running[k] = now;
    }
  }
  std::vector<Range> result;
  for (const Running& all : running) {
    std::array<double, 3> lowest = {far[0], far[0], 1};
    for (int lane = 0; lane < lanes; ++lane) {
      lowest = {std::min(lowest[0], all.least[lane]), std::min(lowest[1], -all.most[lane]),
                all.nan_unless_finite[lane] == 0 ? lowest[2] : 0};
    }
    evaluator_.space().communicator().min_each(lowest);
    result.push_back({lowest[0], -lowest[1], lowest[2] == 1});
  }
  return result;
}

std::optional<Point> Sampler::find(const std::vector<Batch>& batches, const Expression& test) {
  Program program({test});
  std::optional<Point> found;
  for (auto batch = batches.begin(); batch != batches.end() && !found; ++batch) {
    const Column column = evaluator_.run(program, *batch, state_)[0];
    const auto value = [&](int k) { return std::abs(column[k / lanes][k % lanes]); };
    int best = 0;  // on a subdivided batch, the largest is the nearest to such a point
    for (int k = 1; k < evaluator_.rule(*batch).size() * lanes; ++k) best = value(k) > value(best) ? k : best;
    if (value(best) != 0) found = evaluator_.position(*batch, best / lanes, best % lanes);
  }
  const Communicator& communicator = evaluator_.space().communicator();
  communicator.broadcast(found, communicator.rank_of_min(found ? 0 : 1));
  return found;
}

void Sampler::refuse_unless_finite(const std::vector<Batch>& batches, const Expression& value,
                                   const std::string& name) {
  if (range(batches, value).finite) return;
  const Point point = find(batches, 1 - less(abs(value), HUGE_VAL)).value_or(Point{});
  throw NonFiniteData(fmt::format(
      "{} is not a finite number at {}; look for a division by zero, or a root or logarithm of a negative "
      "number{}",
      name, format_point(point, evaluator_.space().mesh().space_dimension()),
      holds_call(value) ? ", or a function() that throws, or data() or a stored field outside its mesh"
                        : ""));
}

std::vector<FacetVertex> at_facet_vertices(const Space& space, const std::vector<Side>& sides,
                                           const std::vector<Expression>& data) {
  Evaluator evaluator(space, rules_of({Quadrature::lobatto, 2}));
  Program program(data);
  std::vector<FacetVertex> found;
  for (const Batch& batch : make_batches(space.mesh(), sides)) {
    const auto columns = evaluator.run(program, batch, {});
    const std::vector<Point>& vertices = reference_cell(batch.shape).vertices;
    const std::vector<Point>& points = evaluator.rule(batch).points;
    for (int q = 0; q < count(points); ++q) {
      const auto is_here = [&](const Point& vertex) { return distance(vertex, points[q]) == 0; };
      const auto v = static_cast<int>(std::ranges::find_if(vertices, is_here) - vertices.begin());
      for (int lane = 0; lane < batch.size && v < count(vertices); ++lane) {
        found.push_back({{batch.cells[lane], batch.facet}, v, {}});
        for (const Column& column : columns) found.back().values.push_back(column[q][lane]);
      }
    }
  }
  return found;
}

std::vector<double> run_at(const Space& space, State state, Program& program, const Location& location) {
  Evaluator evaluator(
      space, [&](CellKind kind, int /*facet*/) { return point_rule(kind.shape, location.reference); });
  std::vector<double> values;
  for (const Column& column :
       evaluator.run(program, make_batches(space.mesh(), {{location.cell, whole_cell}})[0], state))
    values.push_back(column[0][0]);
  return values;
}

std::vector<std::vector<double>> probe(const Space& space, State state,
                                       const std::vector<Expression>& expressions,
                                       const std::vector<std::optional<Location>>& locations) {
  Program program(expressions);
  std::vector<std::vector<double>> values(expressions.size(), std::vector<double>(locations.size()));
  for (int p = 0; p < count(locations); ++p) {
    if (!locations[p]) continue;
    for (int k = 0; const double value : run_at(space, state, program, *locations[p])) values[k++][p] = value;
  }
  for (std::vector<double>& row : values) space.communicator().sum_each(row);
  return values;
}

}  // namespace lsfem::detail
