#include "study/fitted.hpp"

#include <numeric>

#include "base/console.hpp"
#include "base/error.hpp"
#include "expression/tabulated.hpp"
#include "projection/projector.hpp"
#include "space/cell_function.hpp"
#include "space/sampler.hpp"
#include "study/measure.hpp"

namespace lsfem::detail {

namespace {

/// Every rank gets all the nodes, as it does a table's rows.
std::vector<double> at_all_nodes(const Space& space, const Expression& function) {
  LocalVector values(space.local_size());
  approximate(space, 0, function, values);
  values.resize(space.block_begin(1));
  return space.communicator().gather(values);
}

Expression radial_interpolant(const Space& space, const Expression& function) {
  std::vector<double> values = at_all_nodes(space, function);
  std::vector<Point> points(values.size());
  std::array<Expression, 3> x;
  for (int d = 0; d < space.mesh().dimension; ++d) {
    x[d] = Expression::variable(symbol::coordinate(d));
    for (int k = 0; const double coordinate : at_all_nodes(space, x[d])) points[k++][d] = coordinate;
  }
  return Expression::look_up(make_radial_basis(std::move(points), std::move(values), space.mesh().dimension),
                             {x[0], x[1], x[2]});
}

}  // namespace

Fitted::Fitted(const Domain& domain, const Basis& basis, std::optional<Projection> projection,
               const std::vector<Expression>& function, Run& run)
    : space(domain.mesh, domain.topology, std::vector(function.size(), Family::lagrange), basis),
      fields(domain.mesh.dimension, domain.mesh.codimension),
      values(space.local_size()) {
  const Mesh& mesh = domain.mesh;
  const auto check_data = [&](const RuleMaker& rules) {
    Sampler(space, rules)
        .refuse_unless_finite(domain.cells, std::accumulate(function.begin(), function.end(), Expression()),
                              spelled(Setting::function));
  };
  check_data(projection_rules(mesh, basis.degree, projection.value_or(Projection::interpolate)));
  const Stopwatch stopwatch;
  const auto projector = projection ? make_projector(space, 0, {all_cells(mesh)}, *projection) : nullptr;
  for (int k = 0; k < count(function); ++k) {
    components.push_back(fields.add_scalar(k == 0 ? "u" : fmt::format("u_{}", k + 1)));
    if (!projector) {
      components[k].value = radial_interpolant(space, function[k]);
      components[k].gradient = gradient(components[k].value, mesh.dimension);
      continue;
    }
    std::copy_n(projector->project({function[k]}).begin(), space.block_begin(1),
                values.begin() + space.block_begin(k));
    run.linear_iterations += projector->iterations;
    if (projector->error_bound)
      run.error_bound = std::hypot(run.error_bound.value_or(0), *projector->error_bound);
  }
  space.update_ghosts(values);
  run.fit_seconds = mesh.communicator.max(stopwatch.seconds());

  const CellMap& map = fields.map();
  std::array<Expression, 2> squares;
  for (int k = 0; k < count(function); ++k) {
    const VectorExpression slope = gradient(function[k], mesh.space_dimension());

    squares[0] += square(components[k].value - function[k]);
    squares[1] += square(components[k].gradient - (mesh.codimension > 0 ? map.tangential(slope) : slope));
  }
  const RuleMaker fine = rules_of(finer_rule(space, 3));
  std::vector<PlacedDatum> data;
  for (const Expression& component : function) data.insert(data.end(), {{component}, {square(component)}});
  const auto errors = Sampler(space, fine, {&values})
                          .integrals(Batching(domain, data, basis.degree + 2).cells(),
                                     {squares[0] * map.cell_measure, squares[1] * map.cell_measure});
  if (!std::isfinite(errors[0])) {
    check_data(fine);
    throw input_error("{} is too large to compute with, or not finite at a point that the projection reads",
                      Setting::function);
  }
  run.error_l2 = std::sqrt(errors[0]);
  if (std::isfinite(errors[1])) run.error_h1 = std::sqrt(errors[1]);
  measure_field(space, values, components[0].value, run);
}

}  // namespace lsfem::detail
