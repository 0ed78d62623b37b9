#include "operator/collocation.hpp"

#include <numeric>

#include "mesh/geometry.hpp"
#include "space/point_jets.hpp"

namespace lsfem::detail {
namespace {

/// In cell widths: a Greville point this near to a knot lies on it.
constexpr double on_knot = 1e-9;

/// The variable that stands for a row of `PointJets`.
int point_jet(int row) { return symbol::jet(symbol::Role::state, row); }

Expression in_point_jets(const Expression& expression) {
  return with_unknown_as(expression, Expression::variable(point_jet(0)), [](symbol::Slope slope) {
    return Expression::variable(point_jet(PointJets::first(slope.direction)));
  });
}

Program with_slopes(const Expression& residual) {
  std::vector<Expression> outputs = {residual};
  for (int row = 0; row < PointJets::size; ++row) outputs.push_back(derivative(residual, point_jet(row)));
  return Program(outputs);
}

/// By the chain rule. On a body of revolution it has the term w_r / r.
Expression total_divergence(const VectorExpression& flux, const Mesh& mesh) {
  Expression sum = divergence(flux, mesh.radial);
  for (int i = 0; i < mesh.dimension; ++i) {
    sum += derivative(flux[i], point_jet(0)) * Expression::variable(point_jet(PointJets::first(i)));
    for (int j = 0; j < mesh.dimension; ++j)
      sum += derivative(flux[i], point_jet(PointJets::first(j))) *
             Expression::variable(point_jet(PointJets::second(i, j)));
  }
  return sum;
}

/// The point of a function along one direction of a cell.
struct Abscissa {
  double place;
  bool is_c0_knot;  // a knot at which the space is only continuous
};

std::vector<Abscissa> abscissae(const Space& space, int cell, int direction) {
  const int degree = space.degree();
  std::vector<Abscissa> points(degree + 1);
  if (space.splines() == nullptr) {
    const std::vector<double>& nodes =
        space.element(space.mesh().cells[cell].kind(), 0).parts()[0].factors[direction].nodes();
    for (int j = 0; j <= degree; ++j) points[j] = {nodes[j], j % degree == 0};
    return points;
  }
  const auto& [patch, at] = space.splines()->place(cell);
  const std::vector<double> knots = space.splines()->line(patch, direction).knots(at[direction]);
  for (int j = 0; j <= degree; ++j)
    points[j] = {std::accumulate(&knots[j], &knots[j] + degree, 0.0) / degree,
                 knots[j + degree - 1] - knots[j] < on_knot};
  return points;
}

struct CollocationPoint {
  int function;
  Point reference = {};
  double share = 1;              // of this cell, if smooth splines have the point on a knot
  std::vector<int> facets = {};  // that hold it, and across which the space is only continuous
};

std::vector<CollocationPoint> points_in(const Space& space, int cell) {
  std::vector<CollocationPoint> points = {{0}};
  for (int d = 0, stride = 1; d < space.mesh().dimension; ++d, stride *= space.degree() + 1) {
    std::vector<CollocationPoint> wider;
    for (int j = -1; const auto& [place, is_c0_knot] : abscissae(space, cell, d)) {
      ++j;
      if (place < -on_knot || place > 1 + on_knot) continue;
      for (CollocationPoint point : points) {
        point.function += j * stride;
        point.reference[d] = place;
        if (is_c0_knot) point.facets.push_back(2 * d + (place < 0.5 ? 0 : 1));
        if (!is_c0_knot && std::min(place, 1 - place) < on_knot) point.share /= 2;
        wider.push_back(std::move(point));
      }
    }
    points = std::move(wider);
  }
  return points;
}

void bind_point(const Mesh& mesh, int cell, const PointJets& at, const Vector& jets,
                std::vector<Pack>& variables) {
  for (int i = 0; i < 3; ++i) {
    variables[symbol::coordinate(i)] = broadcast(at.position[i]);
    for (int j = 0; j < 3; ++j) variables[symbol::jacobian(i, j)] = broadcast(at.jacobian(i, j));
  }
  variables[symbol::region] = broadcast(mesh.cells[cell].region_label);
  variables[symbol::circumference] = broadcast(1);  // it cancels in the normal
  for (int row = 0; row < PointJets::size; ++row) variables[point_jet(row)] = broadcast(jets[row]);
}

}  // namespace

Collocation::Collocation(const Space& space, const Law& law)
    : space_(space),
      width_(bounding_box(space.mesh()).longest_side() /
             std::pow(space.mesh().total_cells(), 1.0 / space.mesh().dimension)) {
  VectorExpression flux;
  std::ranges::transform(law.flux, flux.begin(), in_point_jets);
  const Expression normal_flux = dot(flux, map_of(space.mesh()).normal);
  programs_ = {with_slopes(total_divergence(flux, space.mesh()) - in_point_jets(law.source)),
               with_slopes(-normal_flux)};
  for (const auto& [sides, outflow] : law.outflows) {
    for (const Side& side : sides) program_of_side_[side] = count(programs_);
    programs_.push_back(with_slopes(in_point_jets(outflow) - normal_flux));
  }
}

// A flux counts over a cell's width, so that all rows have the units of the equation.
void Collocation::visit(const LocalVector& state, const std::function<void(double, Row)>& action) {
  const Mesh& mesh = space_.mesh();
  std::vector<Pack> variables(symbol::total, broadcast(NAN));
  std::vector<Column> columns(variables.size());
  std::ranges::transform(variables, columns.begin(), [](const Pack& value) { return Column{&value, true}; });
  for (int cell = 0; cell < count(mesh.cells); ++cell) {
    const Element& element = space_.element(mesh.cells[cell].kind(), 0);
    const Matrix to_nodes =
        space_.splines() == nullptr ? Matrix() : space_.splines()->matrix(cell, element, 0);
    Vector coefficients(element.size());
    for (int n = 0; n < element.size(); ++n) coefficients[n] = state[space_.cell_dofs(cell)[n]];
    for (const CollocationPoint& point : points_in(space_, cell)) {
      const PointJets at(space_, cell, point.reference, to_nodes);
      bind_point(mesh, cell, at, at.table * coefficients, variables);
      Vector sums = Vector::Zero(1 + PointJets::size);
      const auto add = [&](Program& program, double factor) {
        const auto outputs = program.run(columns, 1);
        for (int k = 0; k < count(outputs); ++k) sums[k] += point.share * factor * outputs[k][0][0];
      };
      if (point.facets.empty()) add(programs_[0], 1);
      for (const int facet : point.facets) {
        for (int d = 0; d < 3; ++d)
          variables[symbol::reference_normal(d)] = broadcast(d == facet / 2 ? 2 * (facet % 2) - 1 : 0);
        const auto condition = program_of_side_.find({cell, facet});
        add(programs_[condition == program_of_side_.end() ? 1 : condition->second], 1 / width_);
      }
      action(sums[0], {cell, point.function, at.table.transpose() * sums.tail(PointJets::size)});
    }
  }
}

void Collocation::add_residual(const LocalVector& state, LocalVector& sums) {
  visit(state,
        [&](double residual, const Row& row) { sums[space_.cell_dofs(row.cell)[row.function]] += residual; });
}

std::vector<Collocation::Row> Collocation::rows(const LocalVector& state) {
  std::vector<Row> all;
  visit(state, [&](double /*residual*/, Row row) { all.push_back(std::move(row)); });
  return all;
}

}  // namespace lsfem::detail
