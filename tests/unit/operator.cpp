#include "balance/form.hpp"
#include "expression/parser.hpp"
#include "mesh/box.hpp"
#include "operator/cell_matrices.hpp"
#include "study/measure.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {
namespace {

using balance::Form;
using balance::Problem;

Expression parsed(const std::string& text) {
  return parse_expression(text, {.dimension = 3, .has_unknown = true});
}

LocalVector random_vector(const Space& space, double scale) {
  LocalVector values(space.local_size());
  Eigen::Map<Vector>(values.data(), count(values)) = scale * Vector::Random(count(values));
  space.update_ghosts(values);
  return values;
}

double global_norm(const Vector& part) { return std::sqrt(Communicator().sum(part.squaredNorm())); }

/// Dirichlet, Neumann and Robin data in turn round the box.
Problem mixed_problem(const Domain& domain, bool nonlinear) {
  Problem problem{
      {parsed("2+x+u^2"), {{parsed("u*x"), parsed("u^2"), 1}}, parsed("sin(u)"), parsed("exp(u)+x")}, {}};
  problem.conditions = {
      {{true, parsed("x")}, {}}, {{false, parsed("1+x")}, {}}, {{false, parsed("u^3"), parsed("2+x")}, {}}};
  for (const Side& side : domain.boundary.sides()) problem.conditions[side.facet % 3].sides.push_back(side);
  return nonlinear ? problem : problem.transformed([](const Expression& data) {
    return substitute(data, symbol::unknown, 0.5);
  });
}

}  // namespace

TEST_CASE("Kronecker assembly, general assembly, the matrix-free operator and the residual's slope agree") {
  const int dimension = GENERATE(1, 2, 3);
  const auto [bent, is_spline] = GENERATE(table<bool, bool>({{false, false}, {true, false}, {true, true}}));
  const auto [method, flux, rule] = GENERATE(
      table<Method, Family, Quadrature::Kind>({{Method::ls, Family::raviart_thomas, Quadrature::gauss},
                                               {Method::ls, Family::lagrange, Quadrature::lobatto},
                                               {Method::gls, Family::raviart_thomas, Quadrature::lobatto},
                                               {Method::galerkin, Family::lagrange, Quadrature::gauss},
                                               {Method::split, Family::raviart_thomas, Quadrature::gauss}}));
  CAPTURE(dimension, bent, method, flux);
  Box box{.cells = std::vector<int>(dimension, 2), .upper = {1, 2, 0.5}, .for_splines = is_spline};
  if (bent) box.map = {parsed("x+0.1*x*y+0.2*x^2"), parsed("y+0.1*x*y*z"), parsed("z+0.1*x*y")};
  if (bent) box.map.resize(dimension);
  const Domain domain(make_box(Communicator(), box));
  const Formulation formulation = {method, flux};
  Console console;
  DiscreteProblem discrete(domain, ConvectionDiffusion::blocks(dimension, formulation),
                           {{5 - dimension, is_spline, is_spline ? 1 : 0}, rule}, console);
  const Space& space = discrete.space();
  const LocalVector state = random_vector(space, 0.3);
  const Problem problem = mixed_problem(domain, bent);
  const Form form(problem, formulation, {problem, discrete, state}, discrete, state);
  DiscreteSystem& system = discrete.system();
  Jacobian& jacobian = discrete.jacobian();
  jacobian.linearise(state, Linearisation::exact);

  LocalVector direction = random_vector(space, 1);
  system.constraints().clear(direction);
  const int n = space.owned_size();
  Vector free(n);
  jacobian.apply(std::span(direction).first(n), std::span(free.data(), n));

  const DofSubset all(space, [](int /*unknown*/) { return true; });
  const Owned<Mat> matrix = make_matrix(all, nullptr);
  assemble(jacobian, all, matrix);
  const Owned<Vec> x = all.make_vector();
  const Owned<Vec> y = all.make_vector();
  all.pick(direction, x);
  check(MatMult(matrix, x, y));
  Vector assembled(n);
  all.place(y, std::span(assembled.data(), n));
  CHECK(global_norm(assembled - free) < 1e-12 * global_norm(free));

  Jacobian transpose(system, Jacobian::Orientation::transposed);
  transpose.linearise(state, Linearisation::exact);
  Vector back(n);
  transpose.apply(std::span(free.data(), n), std::span(back.data(), n));
  CHECK_THAT(Communicator().sum(back.dot(as_vector(direction).head(n))),
             WithinRel(std::pow(global_norm(free), 2), 1e-12));

  const auto residual_at = [&](double step) {
    LocalVector moved = state;
    for (int k = 0; k < count(moved); ++k) moved[k] += step * direction[k];
    Vector residual(n);
    system.residual(moved, std::span(residual.data(), n));
    return residual;
  };
  CHECK(global_norm((residual_at(1e-6) - residual_at(-1e-6)) / 2e-6 - free) < 1e-7 * global_norm(free));
}

// Rud (2015), sections 3.2 and 3.3, with mu squared and G12 corrected. His unknowns are (w1, w2, u).
TEST_CASE("The matrices of simplices are the same from modes as from the points of the rule") {
  const int dimension = GENERATE(2, 3);
  const int degree = GENERATE(1, 3);
  const Formulation formulation = {GENERATE(Method::ls, Method::galerkin), Family::raviart_thomas};
  CAPTURE(dimension, degree, formulation.method);
  const Domain domain(make_box(
      Communicator(), {.cells = std::vector<int>(dimension, 2), .upper = {1, 2, 0.5}, .simplices = true}));
  Console console;
  DiscreteProblem discrete(domain, ConvectionDiffusion::blocks(dimension, formulation), {{degree}}, console);
  const LocalVector state(discrete.space().local_size());
  Problem problem{{2, {{1, 3, dimension - 2.0}}, 5, 1}, {}};
  problem.conditions = {{{true, 0}, domain.boundary.sides()}};
  const Form form(problem, formulation, {problem, discrete, state}, discrete, state);
  Jacobian& uniform = discrete.jacobian();
  uniform.linearise(state, Linearisation::exact);
  std::vector<Jacobian::QuadratureData> all_data;
  for (const Jacobian::QuadratureData& data : uniform.quadrature_data()) {
    Jacobian::QuadratureData& spread = all_data.emplace_back(Jacobian::QuadratureData{{}, data.batch});
    for (const Jacobian::Term& term : data.terms) {
      REQUIRE(term.uniform);
      spread.terms.push_back({term.row, term.column, count(spread.values), false});
      spread.values.insert(spread.values.end(), discrete.system().evaluator().rule(data.batch).size(),
                           data.values[term.offset]);
    }
  }
  Jacobian pointwise(discrete.system());
  pointwise.adopt(std::move(all_data));
  CellMatrices from_modes(uniform);
  CellMatrices from_points(pointwise);
  for (int c = 0; c < count(domain.mesh.cells); ++c) CHECK(from_modes(c).isApprox(from_points(c), 1e-12));
}

TEST_CASE("one GLL element has Rud's matrices A and G and load vector F", "[serial]") {
  constexpr int degree = 5;
  constexpr int n = (degree + 1) * (degree + 1);
  constexpr double mu = 0.3;
  const Point widths = {2, 0.5, 1};
  const Domain domain(make_box(Communicator(), {.cells = {1, 1}, .upper = widths}));
  const Problem problem{{mu, {{parsed("1+y"), parsed("x*y"), 0}}, 0, parsed("sin(x)+y")},
                        {{{}, domain.boundary.sides()}}};
  const Formulation formulation = {Method::ls, Family::lagrange, Functional::plain};
  Console console;
  DiscreteProblem discrete(domain, ConvectionDiffusion::blocks(2, formulation),
                           {{degree}, Quadrature::lobatto}, console);
  const Space& space = discrete.space();
  const LocalVector zero(space.local_size());
  const Form form(problem, formulation, {problem, discrete, zero}, discrete, zero);
  discrete.jacobian().linearise(zero, Linearisation::exact);

  const Rule1D gll = lobatto_rule(degree + 1);
  const Matrix w = as_vector(gll.weights).asDiagonal();
  const Matrix l = Lagrange1D(gll.points).derivatives(gll.points);
  const Matrix wx = w * widths[0];
  const Matrix wy = w * widths[1];
  const Matrix m = kronecker(wy, wx);
  const Matrix phi = kronecker(wy, w * l);
  const Matrix psi = kronecker(w * l, wx);
  const Matrix kxx = kronecker(wy, l.transpose() * w * l / widths[0]);
  const Matrix kyy = kronecker(l.transpose() * w * l / widths[1], wx);
  const Matrix kxy = kronecker(w * l, l.transpose() * w);
  std::vector<Point> nodes = node_rule(Shape::quadrilateral, degree).points;
  for (Point& node : nodes) node = {node[0] * widths[0], node[1] * widths[1], 0};
  const Matrix b1 = as_vector(evaluate(problem.equation.velocity[0], nodes)).asDiagonal();
  const Matrix b2 = as_vector(evaluate(problem.equation.velocity[1], nodes)).asDiagonal();
  const Vector f = as_vector(evaluate(problem.equation.source, nodes));

  Matrix a(3 * n, 3 * n);
  a << m + mu * mu * kxx, mu * mu * kxy, phi, mu * mu * kxy.transpose(), m + mu * mu * kyy, psi,
      phi.transpose(), psi.transpose(), kxx + kyy;
  Matrix g = Matrix::Zero(3 * n, 3 * n);
  const Matrix g12 = -mu * phi.transpose() * b2 - mu * b1 * psi + b1 * m * b2;
  g.topLeftCorner(2 * n, 2 * n) << -mu * b1 * phi - mu * phi.transpose() * b1 + b1 * m * b1, g12,
      g12.transpose(), -mu * b2 * psi - mu * psi.transpose() * b2 + b2 * m * b2;
  Vector load(3 * n);
  load << (mu * phi.transpose() - m * b1) * f, (mu * psi.transpose() - m * b2) * f, Vector::Zero(n);

  std::vector<int> ours(3 * n);
  for (int k = 0; k < 3 * n; ++k) ours[k] = (k + n) % (3 * n);
  CHECK(Matrix(CellMatrices(discrete.jacobian())(0)(ours, ours)).isApprox(a + g, 1e-13));
  const LocalVector residual = discrete.system().reactions(zero);
  for (int k = 0; k < 3 * n; ++k)
    CHECK_THAT(-residual[space.cell_dofs(0)[ours[k]]], WithinAbs(load[k], 1e-13));
}

TEST_CASE("Newton's method converges quadratically, even where the residual stays large") {
  const Domain domain(make_box(Communicator(), {.cells = {2, 2}}));
  const Problem problem{{1, {{parsed("4*u"), parsed("4*u^2"), 0}}, 0, 10},
                        {{{true, parsed("x*y")}, domain.boundary.sides()}}};
  Console console;
  Result result(
      std::make_shared<DiscreteProblem>(domain, ConvectionDiffusion::blocks(2, {}), Settings{{2}}, console),
      Fields(2));
  DiscreteProblem& discrete = *result.problem;
  const Form form(problem, {Method::ls}, {problem, discrete, result.values}, discrete, result.values);
  const std::vector<double> steps = discrete.solve(result.values).steps;
  CAPTURE(steps);
  const double energy =
      measure_estimate({form.physics.energy() * form.physics.fields().map().cell_measure}, result)[0];
  REQUIRE(known(result.run.estimate) > 0.05 * std::sqrt(energy));  // Gauss-Newton alone would be linear
  REQUIRE(steps.size() >= 4);
  CHECK(steps.size() <= 8);
  CHECK(steps.back() < 1e-6);
  const auto last = steps.rbegin();
  CHECK(std::log(last[0] / last[1]) / std::log(last[1] / last[2]) > 1.8);
}

}  // namespace lsfem::detail::testing
