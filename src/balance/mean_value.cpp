#include "balance/mean_value.hpp"

#include <Eigen/Eigenvalues>
#include <numbers>

#include "balance/policy.hpp"
#include "basis/lagrange.hpp"
#include "cut_cell/resolution.hpp"
#include "mesh/box.hpp"
#include "mesh/nearest_point.hpp"

namespace lsfem::detail::balance {
namespace {

/// The weight is (1 - r^2 / R^2) to this power. A lower one is rougher at its edge, and a higher one
/// narrower.
constexpr int weight_power = 4;
/// Points along a radius, and half a circle. They integrate to rounding what two cells of degree 4 resolve.
constexpr int polar_points = 24;
constexpr int resolving_cells = 2;
constexpr int resolving_degree = 4;

/// To the nearest facet of the boundary, of an inner surface, or of a cell of another region.
double free_distance(const Domain& domain, const Point& centre, int label) {
  const Mesh& mesh = domain.mesh;
  double least = domain.length;
  const auto approach = [&](Side side) {
    const double share = mesh.cells[side.cell].affine ? 1 : policy::chord_margin;
    least = std::min(least, share * distance_to(mesh, side, centre, least / share));
  };
  std::ranges::for_each(domain.boundary.all_sides(), approach);
  for (int c = 0; c < count(mesh.cells); ++c) {
    for (int f = 0;
         mesh.cells[c].region_label != label && f < count(reference_cell(mesh.cells[c].shape).facets); ++f)
      approach({c, f});
  }
  return mesh.communicator.min(least);
}

/// The coefficients in the cube of some half-width around the point.
struct LocalEquation {
  Matrix root;  // of mu
  Vector beta;
  double reaction;
  double kappa;
  Expression source;
};

std::optional<LocalEquation> equation_near(const Equation& equation, const Mesh& mesh, const Point& centre,
                                           double reach) {
  const int dimension = mesh.dimension;
  std::vector<Expression> coefficients;
  for (int i = 0; i < dimension; ++i) {
    VectorExpression unit;
    unit[i] = 1;
    const VectorExpression column = equation.diffusion * unit;
    coefficients.insert(coefficients.end(), column.begin(), column.begin() + dimension);
  }
  coefficients.insert(coefficients.end(), equation.velocity.begin(), equation.velocity.begin() + dimension);
  coefficients.push_back(equation.reaction);
  Box cube = {.cells = std::vector(dimension, resolving_cells)};
  std::vector<Interval> variables(symbol::total);
  for (int d = 0; d < 3; ++d) {
    variables[d] = {centre[d] - reach, centre[d] + reach};
    if (d < dimension)
      std::tie(cube.lower[d], cube.upper[d]) = std::pair(variables[d].lower, variables[d].upper);
  }
  const auto is_plain = [](const Expression& datum) {
    return !is_opaque(datum) && (detail::variables(datum).empty() || detail::variables(datum).back() < 3);
  };
  if (!std::ranges::all_of(coefficients, is_plain) || !is_plain(equation.source)) return std::nullopt;
  Program program(coefficients);
  Vector values(coefficients.size());
  for (int k = 0; const Interval& range : program.enclose(variables)) {
    if (range.width() != 0) return std::nullopt;
    values[k++] = range.lower;
  }
  if (holds_position(equation.source) &&
      subdivide(make_box(mesh.communicator, cube), {{equation.source, {}, true}}, resolving_degree))
    return std::nullopt;
  const Eigen::SelfAdjointEigenSolver<Matrix> mu(
      values.head(dimension * dimension).reshaped(dimension, dimension));
  const Vector beta = mu.operatorInverseSqrt() * values.segment(dimension * dimension, dimension);
  const double reaction = values.tail(1)[0];
  return LocalEquation{mu.operatorSqrt(), beta, reaction,
                       std::sqrt(std::max(0.0, reaction + beta.squaredNorm() / 4)), equation.source};
}

/// Directions, in columns, and their weights, which sum to 1.
std::pair<Matrix, Vector> sphere_rule(int dimension) {
  if (dimension == 1) return {Eigen::RowVector2d(-1, 1), Vector::Constant(2, 0.5)};
  const Rule1D heights = dimension == 3 ? gauss_rule(polar_points) : Rule1D{{0.5}, {1}};
  const int angles = 2 * polar_points;
  Matrix directions(dimension, count(heights.points) * angles);
  Vector weights(directions.cols());
  for (int k = 0; k < weights.size(); ++k) {
    const int ring = k / angles;
    const double z = 2 * heights.points[ring] - 1;
    const double angle = 2 * std::numbers::pi * k / angles;
    const double radius = std::sqrt(1 - z * z);
    const Point direction = {radius * std::cos(angle), radius * std::sin(angle), z};
    for (int d = 0; d < dimension; ++d) directions(d, k) = direction[d];
    weights[k] = heights.weights[ring] / angles;
  }
  return {directions, weights};
}

/// The integrals of phi I and of phi P over the ball, for u less a `level`. Both functions are polynomials in
/// s = r^2 / R^2, found by collocation of -(4 s m'' + 2 d m') / R^2 + kappa^2 m = mean of g.
std::array<double, 2> radial_integrals(const LocalEquation& local, const Point& centre, double radius,
                                       double level) {
  const auto dimension = static_cast<int>(local.beta.size());
  const Lagrange1D basis(lobatto_rule(polar_points).points);
  const auto [directions, weights] = sphere_rule(dimension);
  Matrix loads = Matrix::Zero(polar_points, 2);
  for (int n = 0; n < polar_points; ++n) {
    const Matrix y = radius * std::sqrt(basis.nodes()[n]) * directions;
    std::vector<Point> points(weights.size(), centre);
    for (int k = 0; k < count(points); ++k)
      Eigen::Map<Vector>(points[k].data(), dimension) += local.root * y.col(k);
    const std::vector<double> sources = evaluate(local.source - local.reaction * level, points);
    loads(n, 1) =
        radius * radius *
        (weights.array() * as_vector(sources).array() * (-y.transpose() * local.beta / 2).array().exp())
            .sum();
  }
  const Matrix slope = basis.derivatives(basis.nodes());
  Matrix system = std::pow(local.kappa * radius, 2) * Matrix::Identity(polar_points, polar_points) -
                  4 * (as_vector(basis.nodes()).asDiagonal() * slope * slope) - 2.0 * dimension * slope;
  system.row(polar_points - 1) = Vector::Unit(polar_points, 0);  // the value at the centre
  loads.row(polar_points - 1) << 1, 0;
  const Matrix solutions = system.partialPivLu().solve(loads);
  Rule1D rule = gauss_rule(2 * polar_points);
  const double area = dimension == 1 ? 2 : 2 * std::numbers::pi * (dimension - 1);
  for (int q = 0; q < count(rule.points); ++q) {
    const double r = rule.points[q];
    rule.weights[q] *=
        area * radius * std::pow(radius * r, dimension - 1) * std::pow(1 - r * r, weight_power);
    rule.points[q] = r * r;
  }
  const Vector integrals = (basis.values(rule.points) * solutions).transpose() * as_vector(rule.weights);
  return {integrals[0], integrals[1]};
}

}  // namespace

// The formula is applied to u less its computed value at the point. The quadrature's error then goes with the
// variation of u in the ball, and not with its level.
std::optional<MeanValue> as_mean_value(const Form& form, const GoalFunctional::AtPoint& point,
                                       const DiscreteProblem& discrete, const LocalVector& state) {
  const Mesh& mesh = discrete.domain().mesh;
  const Expression& u = form.physics.u().value;
  if (mesh.codimension > 0 || mesh.radial || !are_alike(point.quantity, u)) return std::nullopt;
  const CellMap& map = form.physics.fields().map();
  const auto found = probe(
      discrete.space(), {&state},
      {map.x[0], map.x[1], map.x[2], u, Expression::variable(symbol::region), cell_width(mesh.dimension)},
      {point.location});
  const Point centre = {found[0][0], found[1][0], found[2][0]};
  const double level = found[3][0];
  const auto label = static_cast<int>(found[4][0]);
  const Equation equation = form.problem.equation.transformed(
      [&](const Expression& datum) { return substitute(datum, symbol::region, label); });
  std::optional<LocalEquation> local;
  double reach = free_distance(discrete.domain(), centre, label);
  while (reach > policy::least_ball * found[5][0] && !(local = equation_near(equation, mesh, centre, reach)))
    reach /= std::numbers::sqrt2;
  if (!local) return std::nullopt;
  const double radius = std::min(reach / local->root.operatorNorm(), policy::most_ball_decay / local->kappa);
  const auto [scale, of_source] = radial_integrals(*local, centre, radius, level);
  if (!std::isfinite(of_source)) return std::nullopt;
  const Matrix to_y = local->root.inverse();
  Expression s;
  Expression exponent;
  for (int i = 0; i < mesh.dimension; ++i) {
    Expression y;
    for (int d = 0; d < mesh.dimension; ++d) y += to_y(i, d) * (map.x[d] - centre[d]);
    s += square(y / radius);
    exponent += -local->beta[i] / 2 * y;
  }
  const Expression weight =
      select(less(s, 1), pow(1 - s, weight_power) * exp(exponent) * (to_y.determinant() / scale), 0);
  return MeanValue{{true, {{weight * (u - level)}}}, level - of_source / scale};
}

}  // namespace lsfem::detail::balance
