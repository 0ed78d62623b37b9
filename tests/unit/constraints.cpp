#include <numbers>

#include "balance/form.hpp"
#include "balance/strategy.hpp"
#include "expression/parser.hpp"
#include "mesh/box.hpp"
#include "operator/cell_matrices.hpp"
#include "run/pipeline.hpp"
#include "support/helpers.hpp"
#include "support/tied_sides.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::testing {
namespace {

/// The unit box, with xmax tied to xmin, or the other way round.
struct PeriodicBox {
  PeriodicBox(const std::vector<int>& cells, bool simplices, bool is_reversed = false)
      : domain(std::make_shared<Domain>(make_box(Communicator(), {.cells = cells, .simplices = simplices}))) {
    std::array<std::vector<Side>, 2> ends;
    for (const Side& side : domain->boundary.sides()) {
      const int wall = domain->mesh.cells[side.cell].facet_labels[side.facet] - 1;
      (wall < 2 ? ends[wall] : walls).push_back(side);
    }
    const int shift = is_reversed ? cells[0] : -cells[0];  // vertices are numbered with x fastest
    ties = periodic_ties({ends[is_reversed ? 0 : 1], ends[is_reversed ? 1 : 0],
                          [shift](GlobalIndex vertex) { return vertex + shift; }});
  }

  /// With the source and the data on the other walls that make this the solution.
  Result solve(const std::string& solution, Equation equation, const Formulation& formulation,
               const Settings& settings, bool is_dirichlet = true) {
    const int dimension = domain->mesh.dimension;
    const Expression exact = parse_expression(solution, {.dimension = dimension});
    const VectorExpression slope = gradient(exact, dimension);
    const Expression mu = substitute(equation.diffusion.size(), symbol::unknown, exact);
    equation.source = dot(equation.velocity, slope) + equation.reaction * exact - divergence(mu * slope);
    balance::Problem problem{equation, {}, {}, ties};
    const Condition condition = {is_dirichlet,
                                 is_dirichlet ? exact : mu * dot(slope, CellMap(dimension).normal)};
    if (dimension > 1) problem.conditions.push_back({condition, walls});
    PosedProblem posed{domain, Fields(dimension)};
    posed.fields.add_scalar("u");
    posed.fields.add_vector("flux", Family::raviart_thomas);
    posed.exact[physical::Jet{0, false, 0}.number()] = exact;
    for (int d = 0; d < dimension; ++d) posed.exact[physical::Jet{1, true, 1 + d}.number()] = -mu * slope[d];
    posed.settings = settings;
    posed.strategy = balance::make_strategy(problem, dimension, formulation);
    return solve_problem(posed, {}, console);
  }

  std::shared_ptr<const Domain> domain;
  std::vector<Side> walls;
  TieRule ties;
  Console console;
};

/// Neither even nor odd about x = 0, so that no Dirichlet or Neumann condition there gives it.
const char* const wave = "sin(2*pi*x+1)*exp(y)+y";

}  // namespace

TEST_CASE("with two sides tied, errors against the periodic solution fall at the optimal rate", "[slow]") {
  const auto [method, flux] = GENERATE(table<Method, Family>({{Method::ls, Family::raviart_thomas},
                                                              {Method::ls, Family::lagrange},
                                                              {Method::gls, Family::raviart_thomas},
                                                              {Method::galerkin, Family::raviart_thomas}}));
  const bool simplices = GENERATE(false, true);
  const bool is_nonlinear = GENERATE(false, true);
  CAPTURE(method, flux, simplices, is_nonlinear);
  const Equation equation = {is_nonlinear ? 2 + square(Expression::variable(symbol::unknown)) / 10 : 2,
                             {{1, 1, 0}}};
  std::vector<Outcome> runs;
  for (const int n : {12, 24}) {
    PeriodicBox box({n, n / 2}, simplices);
    runs.push_back({box.solve(wave, equation, {method, flux}, {.basis = {3}}).run, ""});
  }
  CHECK(observed_rate(runs, &Run::error_l2) > 3.7);
  CHECK(observed_rate(runs, &Run::error_flux) > 2.7);
  CHECK(runs.back().l2() < 2e-5);
}

TEST_CASE("condensation, the multilevel solver and an assembled matrix agree under ties") {
  const auto [cells, degree] = GENERATE(
      table<std::vector<int>, int>({{{5, 4}, 2}, {{5, 4}, 5}, {{1, 3}, 7}, {{3, 2, 2}, 1}, {{3, 2, 2}, 3}}));
  const bool simplices = GENERATE(false, true);
  const auto [method, speed, most] = GENERATE(
      table<Method, double, int>({{Method::galerkin, 0, 20}, {Method::ls, 0, 50}, {Method::gls, 300, 70}}));
  CAPTURE(cells, degree, simplices, method);
  PeriodicBox box(cells, simplices);
  const auto solve = [&, method = method, speed = speed, degree = degree](SolverChoice solver) {
    return box.solve(wave, {1, {{speed, speed, 0}}}, {method}, {.basis = {degree}, .solver = solver});
  };
  const Result direct = solve(SolverChoice::direct);
  CHECK(direct.run.linear_iterations <= 3);  // the factorisation is that of P^T J P
  const Result iterated = solve(SolverChoice::iterative);
  CHECK_THAT(iterated.problem->solver().description(), ContainsSubstring(speed > 0 ? "LU" : "p-multigrid"));
  CHECK(iterated.run.linear_iterations <= most);
  CHECK_THAT(known(iterated.run.error_l2), WithinRel(known(direct.run.error_l2), 1e-6));
  const OwnOptions assembled({{"ksp_type", "preonly"}, {"pc_type", "lu"}});
  CHECK_THAT(known(solve(SolverChoice::automatic).run.error_l2), WithinRel(known(direct.run.error_l2), 1e-6));
}

TEST_CASE("a periodic problem without a fixed side is pinned, also at a tied dof") {
  const bool is_reversed = GENERATE(false, true);
  const Method method = GENERATE(Method::ls, Method::galerkin);
  const Equation equation = {1, {{GENERATE(0.0, 3.0), 0, 0}}};
  PeriodicBox square({4, 2}, false, is_reversed);
  CHECK(known(square.solve(wave, equation, {method}, {.basis = {10}}, false).run.error_l2) < 1e-9);
  PeriodicBox ring({4}, false, is_reversed);
  CHECK(known(ring.solve("sin(2*pi*x+1)", equation, {method}, {.basis = {10}}).run.error_l2) < 1e-9);
}

TEST_CASE("sides that do not match are refused") {
  const PeriodicBox box({3, 2}, false);
  const Space space(box.domain->mesh, box.domain->topology, {Family::lagrange}, {2});
  const TieRule ties = periodic_ties({box.walls, box.walls, [](GlobalIndex vertex) { return vertex + 1; }});
  CHECK_THAT(refusal([&] { ties(space); }), ContainsSubstring("do not match"));
}

TEST_CASE("ties with several weighted masters give P^T J P, matrix-free and assembled") {
  const Domain domain(make_box(Communicator(), {.cells = {4, 3}}));
  Console console;
  DiscreteProblem discrete(domain, {Family::lagrange}, {.basis = {2}}, console);
  const Space& space = discrete.space();
  const DofSubset numbers = DofSubset::first_block(space);
  const auto size = static_cast<int>(space.global_size());
  // Of every seven dofs, the first is fixed, and the fourth follows three of which two are far away.
  const auto masters_of = [&](int dof) {
    return std::map<int, double>{{dof - 3, 2}, {(dof + 29) % size, 0.25}, {(dof + 41) % size, -1.5}};
  };
  FixedValues fixed;
  std::vector<Tie> ties;
  for (int dof = 0; dof < space.local_size(); ++dof) {
    const auto global = static_cast<int>(numbers.number(dof));
    if (global % 7 == 0) fixed.dofs.push_back(dof);
    if (global % 7 != 3) continue;
    for (const auto& [master, weight] : masters_of(global)) ties.push_back({dof, master, weight});
  }
  fixed.values.assign(fixed.dofs.size(), 5);
  Matrix p = Matrix::Zero(size, size);
  for (int k = 0; k < size; ++k) {
    p(k, k) = k % 7 == 0 || k % 7 == 3 ? 0 : 1;
    for (const auto& [master, weight] : masters_of(k)) {
      if (k % 7 == 3 && master % 7 != 0) p(k, master) = weight;
    }
  }
  const balance::Problem problem{{1, {{1, 2, 0}}, 3, 0}};
  const LocalVector zero(space.local_size());
  const balance::Form form(problem, {Method::galerkin}, {problem, discrete, zero}, discrete, zero);
  Jacobian& jacobian = discrete.jacobian();
  jacobian.linearise(zero, Linearisation::exact);
  const auto dense = [&](const LinearMap& map) {
    Matrix matrix = Matrix::Zero(size, size);
    const Owned<Vec> x = numbers.make_vector();
    const Owned<Vec> y = numbers.make_vector();
    for (int column = 0; column < size; ++column) {
      for (const int dof : numbers.owned()) Entries<double>{x}[dof] = numbers.number(dof) == column ? 1 : 0;
      map(x, y);
      for (const int dof : numbers.owned()) matrix(numbers.number(dof), column) = Entries<double>{y}[dof];
    }
    Communicator().sum_each({matrix.data(), static_cast<std::size_t>(matrix.size())});
    return matrix;
  };
  const LinearMap product = [&](Vec x, Vec y) {
    jacobian.apply(Entries<const double>(x), Entries<double>(y));
  };
  Matrix expected = p.transpose() * dense(product) * p;
  for (int k = 0; k < size; ++k) expected(k, k) += 1 - p(k, k);

  discrete.system().set_constraints(Constraints(space, fixed, [&](const Space&) { return ties; }));
  const Constraints& constraints = discrete.system().constraints();
  CHECK(dense(product).isApprox(expected, 1e-13));
  const SparseSystem sparse(DofSubset::first_block(space, &constraints), nullptr);
  assemble(jacobian, sparse.rows, sparse.matrix);
  CHECK(dense([&](Vec x, Vec y) { check(MatMult(sparse.matrix, x, y)); }).isApprox(expected, 1e-13));
  LocalVector u(space.local_size(), 1);
  constraints.impose(u);
  for (const Tie& tie : ties) CHECK(u[tie.dof] == 2 * 5 + 0.25 - 1.5);
}

}  // namespace lsfem::detail::testing
