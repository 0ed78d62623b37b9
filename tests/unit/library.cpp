#include <numbers>

#include "cli/driver.hpp"
#include "lsfem/lsfem.hpp"
#include "support/helpers.hpp"

// Outside lsfem::detail, as a user's program is.
namespace {

using lsfem::Box;
using lsfem::Mesh;
using lsfem::Scalar;
using lsfem::Session;
using lsfem::Space;
using lsfem::System;
using lsfem::Vector;
namespace testing = lsfem::detail::testing;

struct Diffusion : System {
  explicit Diffusion(const Mesh& mesh, Space space = Space::hdiv)
      : System(mesh), u(scalar("u")), w(vector("w", space)) {}

  void pose(const Scalar& mu, const Scalar& f) {
    equation(w + mu * grad(u));
    equation(div(w) - f);
  }

  Scalar u;
  Vector w;
};

Mesh square(int cells = 4) { return Mesh::box(Session(), Box{{cells, cells}}); }

}  // namespace

TEST_CASE("a user's Poisson system gives what the driver gives") {
  const testing::ScratchFile file(
      testing::shuffled_mesh(2, 4, 0.25, 5, GENERATE(testing::Cutting::none, testing::Cutting::some)));
  const Vector x = lsfem::position();
  Diffusion system(
      Mesh::read(Session(), file.path).with_boundary("left", x[0] < 1e-9).with_boundary("rest", x[0] > 1e-9));
  system.pose(system.expression("1+9*x^2"), 1);
  system.fix(system.u, x[1], "left");
  system.fix_normal(system.w, -2, "rest");
  const testing::Outcome driver = testing::run(
      "-diffusion 1+9*x^2 -source 1 -boundary_left x<1e-9 -dirichlet_left y -neumann 2 -degree 2 -method ls "
      "-mesh " +
      file.path);
  CHECK_THAT(system.solve({.degree = 2}).integrate(system.u), WithinRel(driver.integral_u, 1e-5));
}

TEST_CASE("systems converge at the optimal rate in every dimension, cell and space", "[slow]") {
  const auto [cells, simplices] = GENERATE(table<std::vector<int>, bool>(
      {{{4}, false}, {{4, 4}, false}, {{4, 4}, true}, {{2, 2, 2}, false}, {{2, 2, 2}, true}}));
  const Space space = GENERATE(Space::hdiv, Space::h1);
  std::vector<double> errors;
  for (const int level : {0, 1}) {
    Diffusion system(Mesh::box(Session(), {.cells = cells, .simplices = simplices}).refined(level), space);
    const Vector x = lsfem::position();
    const Scalar exact = exp(x[0] + x[1] * x[2]) * cos(x[1]);
    const auto mu = [](const auto& u) { return 1 + u * u / 10; };
    system.pose(mu(system.u), -div(mu(exact) * grad(exact)));
    system.fix(system.u, exact);
    system.fix_normal(system.w, -mu(exact) * dot(grad(exact), lsfem::normal()), "xmax");
    errors.push_back(
        std::sqrt(system.solve({.degree = 3, .verify = false}).integrate(pow(system.u - exact, 2))));
  }
  CHECK(std::log2(errors[0] / errors[1]) > (space == Space::hdiv ? 3.6 : 3));
}

TEST_CASE("without weights, the solution depends neither on units nor on how the equations are written") {
  const auto mean_for = [](double length, double mu, bool is_rewritten) {
    Diffusion system(Mesh::box(Session(), {.upper = {length, length}}));
    const Vector x = lsfem::position() / length;
    const Scalar diffusion = mu * where(abs(x[0] - 0.5) < 0.25 && abs(x[1] - 0.5) < 0.25, 1e4, 1);
    const Scalar balance = div(system.w) + 1e-9 * mu / length * grad(system.u)[0] - mu / (length * length);
    if (is_rewritten) system.equation(1e5 * balance);
    system.equation((system.w + diffusion * grad(system.u)) / (is_rewritten ? diffusion : 1));
    if (!is_rewritten) system.equation(balance);
    system.fix(system.u, 0);
    return system.solve({.degree = 6}).integrate(system.u) / (length * length);
  };
  const double mean = mean_for(1, 1, false);
  CHECK_THAT(mean, WithinRel(0.03228, 1e-2));
  CHECK_THAT(mean_for(1e3, 1e-6, false), WithinRel(mean, 1e-6));
  CHECK_THAT(mean_for(1e-4, 1e5, true), WithinRel(mean, 1e-6));
}

TEST_CASE("weights that neglect an equation are warned of") {
  Diffusion system(Mesh::box(Session(), {.upper = {1000, 1000}}));
  system.use_plain_functional();
  system.equation(system.w + grad(system.u));
  system.equation(div(system.w) - 1);
  system.fix(system.u, 0);
  // The neglected law's residual is that of any gradient of degree 1, and no cause for a warning. But u is
  // far off, which the second degree shows.
  CHECK_THAT(system.solve({.degree = 1}).warnings().at(0), ContainsSubstring("differs"));
}

TEST_CASE("an equation whose residual is large is named") {
  const auto warnings = [](int degree) {
    Diffusion system(square(2));
    system.pose(1, system.expression("sin(9*x)*sin(7*y)"));
    system.fix(system.u, 0);
    return system.solve({.degree = degree, .verify = false}).warnings();
  };
  CHECK_THAT(warnings(2).at(0), ContainsSubstring("the residual of equation"));
  CHECK_THAT(warnings(2).at(0), ContainsSubstring("% of its terms"));
  CHECK(warnings(8).empty());
}

TEST_CASE("regions carry their own coefficients, by name or number") {
  // Two layers in series, of widths 1 and 2, with the conductivities 1 and 8.
  const testing::ScratchFile file(
      "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n2 5 \"wood\"\n2 7 "
      "\"brick\"\n$EndPhysicalNames\n"
      "$Nodes\n6\n1 0 0 0\n2 1 0 0\n3 3 0 0\n4 0 1 0\n5 1 1 0\n6 3 1 0\n$EndNodes\n"
      "$Elements\n2\n1 3 2 5 1 1 2 5 4\n2 3 2 7 2 2 3 6 5\n$EndElements\n");
  const Scalar x = lsfem::position()[0];
  Diffusion system(Mesh::read(Session(), file.path)
                       .refined()
                       .with_boundary("ends", x < 1e-9 || x > 3 - 1e-9)
                       .with_boundary("sides", x > 1e-9 && x < 3 - 1e-9));
  system.pose(system.region("wood") + 8 * system.region("7"), 0);
  system.fix(system.u, x / 3, "ends");
  system.fix_normal(system.w, 0, "sides");
  const lsfem::Solution solution = system.solve({.degree = 2});
  CHECK_THAT(solution.evaluate(system.u, {1, 0.3}), WithinRel(0.8, 1e-11));
  CHECK_THAT(solution.integrate(system.region("brick")), WithinRel(2, 1e-13));
  CHECK_THAT(testing::refusal([&] { static_cast<void>(system.region("steel")); }), ContainsSubstring("wood"));
}

TEST_CASE("the div-curl system is solved in 3D") {
  System system(Mesh::box(Session(), {.cells = {2, 2, 2}, .simplices = GENERATE(false, true)}));
  const Vector v = system.vector("v", Space::h1);
  const auto [x, y, z] = std::array{lsfem::position()[0], lsfem::position()[1], lsfem::position()[2]};
  const Vector exact = {y * z + x * x, 2 * z * x - y, 5 * x * y + y * y};
  system.equation(curl(v) - Vector(3 * x + 2 * y, -4 * y, z));  // by hand
  system.equation(div(v) - (2 * x - 1));
  system.fix_normal(v, dot(exact, lsfem::normal()));
  CHECK(system.solve({.degree = 2}).integrate(dot(v - exact, v - exact)) < 1e-22);
}

TEST_CASE("continuation solves a system on which Newton's method fails") {
  const auto pose = [](System& system) {
    const Scalar u = system.scalar("u");
    const Vector w = system.vector("w", Space::hdiv);
    system.equation(w + (1e-3 + u * u) * grad(u));
    system.equation(div(w) - 1e4);
    system.fix(u, 0);
  };
  const auto driver = lsfem::detail::driver_for({}, pose);
  // u^3 / 3 + u / 1000 is a parabola. The infinite slopes at the ends limit the accuracy.
  CHECK_THAT(testing::study(driver, "-cells 32 -verify false")[0].max_u, WithinRel(std::cbrt(3750), 1e-2));
  // A limit on the steps rules continuation out.
  CHECK_THAT(testing::refusal([&] { testing::study(driver, "-cells 32 -snes_max_it 40"); },
                              lsfem::ExitStatus::not_solved),
             ContainsSubstring("no solution"));
}

TEST_CASE("a field that nothing fixes gets mean zero, on oblique boundaries too") {
  Diffusion system(Mesh::read(Session(), LSFEM_SOURCE_DIR "/tests/data/ring_41.msh"),
                   GENERATE(Space::hdiv, Space::h1));
  const Scalar x = lsfem::position()[0];
  system.pose(1, 0);
  system.fix_normal(system.w, -lsfem::normal()[0]);
  const lsfem::Solution solution = system.solve({.degree = 5});
  CHECK_THAT(solution.integrate(system.u), WithinAbs(0, 1e-12));
  CHECK(solution.integrate(pow(system.u - x + solution.integrate(x) / solution.integrate(1), 2)) < 1e-12);
  CHECK(solution.warnings().empty());
}

TEST_CASE("later conditions replace earlier ones, and callables are data") {
  Diffusion system(square());
  system.pose(1, lsfem::function([](const lsfem::Point& x) { return -6 * x[0]; }));
  system.fix(system.u, 7, "xmax");
  system.fix(system.u, lsfem::function([](const lsfem::Point& x) { return x[0] * x[0] * x[0]; }));
  const lsfem::Solution solution = system.solve();
  CHECK_THAT(solution.evaluate(system.u, {1, 0.3}), WithinAbs(1, 1e-11));
  const std::vector<lsfem::Point> points = {{0.5, 0.5}, {0.2, 0.9}};
  CHECK_THAT(solution.evaluate(grad(system.u * system.u)[0], points)[1],
             WithinAbs(6 * std::pow(0.2, 5), 1e-11));
  CHECK_THAT(solution.integrate(dot(system.w, lsfem::normal()), lsfem::Boundary::all()),
             WithinAbs(-3, 1e-11));
  CHECK_THAT(solution.integrate(div(system.u * system.w)), WithinAbs(-3, 1e-10));
  CHECK(solution.estimate() < 1e-11);
}

TEST_CASE("a guess or an earlier solution chooses the branch, and a minimum that is no root is refused") {
  const auto bratu = [](int cells, double lambda) {
    Diffusion system(Mesh::box(Session(), Box{{cells}}));
    system.pose(1, lambda * exp(system.u));
    system.fix(system.u, 0);
    return system;
  };
  Diffusion system = bratu(8, 1);
  CHECK_THAT(system.solve().evaluate(system.u, {0.5}), WithinRel(0.1405392144, 1e-7));
  system.guess(system.u, system.expression("4*sin(pi*x)"));
  const Diffusion finer = bratu(11, 1);
  CHECK_THAT(finer.solve({.degree = 7, .start = system.solve()}).evaluate(finer.u, {0.5}),
             WithinRel(4.091467246, 1e-7));
  CHECK(bratu(8, 3.5).solve().warnings().empty());
  for (const double lambda : {3.52, 4.0, 20.0}) {
    CHECK_THAT(
        testing::refusal([&] { static_cast<void>(bratu(8, lambda).solve()); }, lsfem::ExitStatus::not_solved),
        ContainsSubstring("no solution"));
  }
}

TEST_CASE("the first guess keeps the level of the data on sides where nothing is fixed") {
  Diffusion system(square());
  system.pose(sqrt(system.u - 900), 0);
  system.fix(system.u, 1000, "xmin");
  system.fix_normal(system.w, 0, {"ymin", "ymax"});
  system.fix_normal(system.w, 20, "xmax");
  const lsfem::Solution solution = system.solve();
  CHECK_THAT(solution.evaluate(pow(system.u - 900, 1.5), {1, 0.5}), WithinRel(970, 1e-9));
}

TEST_CASE("a system with many solutions is refused, and a side without a condition is pointed out") {
  Diffusion system(square(2));
  system.pose(1, 1);
  CHECK_THAT(testing::refusal([&] { static_cast<void>(system.solve()); }, lsfem::ExitStatus::not_solved),
             ContainsSubstring("condition"));
  system.fix(system.u, 0, {"xmin", "2", "ymin"});
  CHECK_THAT(system.solve({.degree = 2, .verify = false}).warnings().at(0),
             ContainsSubstring("no condition"));
}

TEST_CASE("a small residual does not hide a solution that least squares has damped") {
  // The condition number of the normal equations holds the square of the growth, here e^20 = 5e8. On a much
  // longer interval no degree could be right in double precision.
  const auto growth = [](int degree) {
    System system(Mesh::box(Session(), {.cells = {20}, .upper = {10}}));
    const Scalar u = system.scalar("u");
    system.equation(grad(u)[0] - u);
    system.fix(u, 1, "xmin");
    system.leave_open("xmax");
    const lsfem::Solution solution = system.solve({.degree = degree});
    return std::pair(solution.evaluate(u, {10}) / std::exp(10), solution.warnings());
  };
  if (const auto [ratio, warnings] = growth(3); !(std::abs(ratio - 1) < 0.03))
    CHECK_THAT(warnings.at(0), ContainsSubstring("at degree 4 the field u differs"));
  CHECK_THAT(growth(7).first, WithinAbs(1, 1e-2));
  CHECK(growth(7).second.empty());
}

TEST_CASE("data that contradict each other are pointed out") {
  Diffusion system(square());
  system.pose(1, system.expression("cos(pi*x)+0.03"));
  system.fix_normal(system.w, 0);
  CHECK_THAT(system.solve().warnings().at(0), ContainsSubstring("do not fall"));
}

TEST_CASE("a solution is data for the next time step") {
  const Mesh mesh = Mesh::box(Session(), {.cells = {3, 2}, .simplices = GENERATE(false, true)});
  Scalar before = sin(std::numbers::pi * lsfem::position()[0]);
  double middle = 0;
  for (int step = 0; step < 3; ++step) {
    Diffusion system(mesh);
    system.pose(1, (before - system.u) / 0.1);
    system.fix(system.u, 0, {"xmin", "xmax"});
    system.fix_normal(system.w, 0, {"ymin", "ymax"});
    const lsfem::Solution solution = system.solve({.degree = 7, .verify = false});
    before = solution.data(system.u);
    middle = solution.evaluate(system.u, {0.5, 0.5});
  }
  CHECK_THAT(middle, WithinRel(std::pow(1 + 0.1 * std::numbers::pi * std::numbers::pi, -3), 1e-6));
}

TEST_CASE("a normal component replaces a whole vector, on straight and curved walls, and back") {
  const Mesh mesh =
      GENERATE(true, false) ? square(2) : Mesh::read(Session(), LSFEM_SOURCE_DIR "/tests/data/sleeve_27.msh");
  for (const bool ends_with_normal : {true, false}) {
    System system(mesh);
    const Vector v = system.vector("v", Space::h1);
    Vector exact;
    exact[1] = 2;
    system.equation(v - exact);
    system.fix_normal(v, 5);
    system.fix(v, ends_with_normal ? Vector(3, 3) : exact);
    if (ends_with_normal) system.fix_normal(v, dot(exact, lsfem::normal()));
    CHECK(system.solve({.degree = 2}).integrate(dot(v - exact, v - exact)) < 1e-20);
  }
}

TEST_CASE("misuse of the library is refused with the cause") {
  Diffusion s(square(2));
  Diffusion other(square(2));
  const auto check = [](const std::function<void()>& misuse, const std::string& cause) {
    CHECK_THAT(testing::refusal(misuse), ContainsSubstring(cause));
  };
  check([&] { div(grad(s.u)); }, "first order");
  check([&] { curl(s.w); }, "H(div)");
  check([&] { div(Vector(s.w[1], s.w[0])); }, "H(div)");
  check([&] { grad(lsfem::function([](const lsfem::Point& x) { return x[0]; })); }, "no derivative");
  check([&] { s.u + other.u; }, "two systems");
  check([&] { s.equation(other.u); }, "another system");
  check([&] { s.equation(s.u - lsfem::normal()[0]); }, "normal()");
  check([&] { s.equation(Scalar(1)); }, "no field");
  check([&] { s.scalar("u"); }, "twice");
  check([&] { s.scalar("a/b"); }, "letters");
  check([&] { s.fix(2 * s.u, 0); }, "boundary_equation");
  check([&] { s.fix(s.u, s.u); }, "boundary_equation");
  check([&] { s.fix(s.w, {0, 0}); }, "fix_normal");
  check([&] { s.fix(s.u, 0, "xmn"); }, "did you mean 'xmin'");
  check([&] { s.fix(s.u, 0, std::vector<std::string>()); }, "Boundary::all()");
  check([&] { s.equation(Vector(s.u, NAN)); }, "not a finite");
  check([&] { static_cast<void>(s.option("k")); }, "Program::options");
  check([&] { static_cast<void>(s.solve({.degree = 0})); }, "degree");
  check([&] { static_cast<void>(s.solve()); }, "no equation");
  check([&] { static_cast<void>(square().refined(40)); }, "unknowns");
  for (const Box& box : {Box{{}}, Box{{1, 1, 1, 1}}, Box{{2, 0}}})
    check([&] { Mesh::box(Session(), box); }, "Box::cells");
  for (const double upper : {0.0, HUGE_VAL, std::nan("")})
    check([&] { Mesh::box(Session(), {.upper = {1, upper}}); }, "in y");
  s.pose(1, lsfem::function(
                [](const lsfem::Point& x) { return x[1] > 0.9 ? throw std::out_of_range("table") : 1.0; }));
  s.fix(s.u, 0);
  check([&] { static_cast<void>(s.solve()); }, "equation 2 is not a finite number at (");
  check([&] { static_cast<void>(s.solve()); }, "function()");
  static_assert(!std::is_convertible_v<double, lsfem::Boundary>);
}

TEST_CASE("a solution's gradient is data on a mesh that is refined where the user says") {
  const Vector x = lsfem::position();
  Diffusion first(square(3));
  first.pose(1, 0);
  first.fix(first.u, x[0] * x[0] - x[1] * x[1]);
  const lsfem::Solution head = first.solve({.degree = 3});
  const Mesh mesh = square().refined(grad(head[first.u])[0] > 1.5);
  CHECK(mesh.cell_centres().size() == 12 + 16);
  Diffusion next(mesh);
  next.pose(1, -3 * grad(head[first.u])[0]);
  next.fix(next.u, pow(x[0], 3));
  const lsfem::Solution solution = next.solve({.degree = 3});
  CHECK(std::abs(solution.evaluate(next.u, {0.3, 0.4}) - 0.027) < 1e-7);
  CHECK(solution.cell_estimates().size() == 12 + 16);
  CHECK(mesh.refined(std::vector(12 + 16, true)).cell_centres().size() == 4 * (12 + 16));
}
