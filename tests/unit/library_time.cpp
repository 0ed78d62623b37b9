// Users' systems in time, through the public interface alone.
#include <lsfem/lsfem.hpp>
#include <numbers>

#include "support/helpers.hpp"

namespace {

using lsfem::Mesh, lsfem::Scalar, lsfem::Session, lsfem::Solution, lsfem::Space, lsfem::System, lsfem::Vector;
using lsfem::detail::testing::refusal;
using std::numbers::pi;
using Time = lsfem::SolveOptions::Time;

Mesh unit_square(int cells) { return Mesh::box(Session(), {.cells = {cells, cells}}); }
Scalar hill() { return sin(pi * lsfem::position()[0]) * sin(pi * lsfem::position()[1]); }

double distance(const Solution& solution, const Scalar& a, const Scalar& b) {
  return std::sqrt(solution.integrate(pow(a - b, 2)));
}

/// rate(u) + div w = 0 and w + grad u = 0, with u = 0 on the boundary.
struct Heat : System {
  Heat(const Mesh& mesh, const std::function<Scalar(const Scalar&)>& rate) : System(mesh) {
    equation(w + grad(u));
    equation(rate(u) + div(w));
    fix(u, 0);
  }
  explicit Heat(const Mesh& mesh) : Heat(mesh, [](const Scalar& field) { return dt(field); }) {}

  Scalar u = scalar("u");
  Vector w = vector("flux", Space::hdiv);
};

}  // namespace

TEST_CASE("dt() gives the heat equation, whose steps adapt and meet the output times") {
  Heat heat(unit_square(2));
  heat.initial(heat.u, hill());
  std::vector<double> times;
  const auto check = [&](const Solution& now) {
    times.push_back(now.time());
    CHECK(distance(now, heat.u, exp(-2 * pi * pi * heat.time()) * hill()) < 1e-4);
    CHECK(distance(now, dt(heat.u), -2 * pi * pi * heat.u) < 1e-2);
  };
  const Solution last =
      heat.solve({.degree = 6, .time = Time{.end = 0.1, .outputs = {0.04}, .at_output = check}});
  CHECK(times == std::vector{0.04, 0.1});
  CHECK(last.warnings().empty());
  const Solution later = heat.solve({.degree = 6, .start = last, .time = Time{.end = 0.12, .start = 0.1}});
  CHECK_THAT(later.evaluate(heat.u, {0.5, 0.5}), WithinRel(std::exp(-0.24 * pi * pi), 1e-3));
}

TEST_CASE("short steps do not smooth the solution, by dt() or in a loop by hand") {
  const Mesh mesh = Mesh::box(Session(), {.cells = {4, 4}, .simplices = GENERATE(false, true)});
  const double step = 1e-6;
  const int steps = 20;
  const double peak = std::exp(-2 * pi * pi * step * steps);
  Heat heat(mesh);
  heat.initial(heat.u, hill());
  const Solution stepped = heat.solve({.degree = 2, .time = Time{.end = step * steps, .step = step}});
  CHECK(distance(stepped, heat.u, peak * hill()) < 5e-3);
  CHECK(stepped.warnings().empty());
  Scalar before = hill();
  for (int k = 1; k <= steps; ++k) {
    const Heat by_hand(mesh, [&](const Scalar& u) { return (u - before) / step; });
    const Solution solution = by_hand.solve({.degree = 2, .verify = k == steps});
    before = solution.data(by_hand.u);
    if (k < steps) continue;
    CHECK(distance(solution, by_hand.u, peak * hill()) < 5e-3);
    CHECK(solution.warnings().empty());
  }
}

TEST_CASE("a wave keeps its shape, with dt() of a field in H(div), in any units") {
  const double speed = GENERATE(1.0, 343.0);
  System system(unit_square(2));
  const Scalar p = system.scalar("pressure");
  const Vector v = system.vector("velocity", Space::hdiv);
  system.equation(dt(p) + speed * speed * div(v));
  system.equation(dt(v) + grad(p));
  system.fix(p, 0);
  system.initial(p, hill());
  const Solution half =
      system.solve({.degree = 5, .time = Time{.end = 1 / (std::sqrt(2) * speed), .tolerance = 1e-4}});
  CHECK(distance(half, p, -hill()) < 2e-3);
  CHECK(half.warnings().empty());
}

TEST_CASE("the Taylor-Green vortex decays at its rate, with a pressure that has no dt()") {
  const double viscosity = 0.05;
  System system(unit_square(2));
  const Vector u = system.vector("velocity", Space::h1);
  const Scalar w = system.scalar("vorticity");
  const Scalar p = system.scalar("pressure");
  const Vector convection = {dot(u, grad(u[0])), dot(u, grad(u[1]))};
  system.equation(dt(u) + convection + grad(p) + viscosity * lsfem::curl({0, 0, w}));
  system.equation(w - curl(u)[2]);
  system.equation(div(u));
  const Scalar decay = exp(-2 * pi * pi * viscosity * system.time());
  const Vector exact = decay / pi * lsfem::curl({0, 0, hill()});
  system.fix(u, exact);
  system.initial(u, exact);
  const Solution flow = system.solve({.degree = 6, .time = Time{.end = 0.2, .tolerance = 1e-4}});
  CHECK(distance(flow, u[0], exact[0]) < 2e-4);
  CHECK(distance(flow, p, decay * decay * system.expression("(cos(2*pi*x)+cos(2*pi*y))/4")) < 2e-3);
  CHECK(flow.warnings().empty());
}

TEST_CASE("a field without a derivative in space follows its own equation in time") {
  Heat heat(unit_square(2));
  const Scalar dose = heat.scalar("dose");
  heat.equation(dt(dose) - heat.u);
  heat.initial(heat.u, hill());
  const Solution solution = heat.solve({.degree = 5, .time = Time{.end = 0.1, .tolerance = 1e-4}});
  CHECK_THAT(solution.evaluate(dose, {0.5, 0.5}),
             WithinRel((1 - std::exp(-0.2 * pi * pi)) / (2 * pi * pi), 2e-3));
}

TEST_CASE("convection_diffusion() takes a capacity, and a steady solve drops dt()") {
  System system(unit_square(2));
  const Scalar u = system.scalar("u");
  system.convection_diffusion(u, {.source = 3 * pow(system.time(), 2), .capacity = 4});
  system.leave_open(lsfem::Boundary::all());
  CHECK_THAT(system.solve({.time = Time{.end = 2}}).integrate(u), WithinRel(2, 1e-4));
  CHECK_THAT(refusal([&] { static_cast<void>(system.solve()); }), ContainsSubstring("Time::end"));

  const Heat heat(unit_square(2), [](const Scalar& field) { return dt(field) - 1; });
  const Solution steady = heat.solve({.degree = 8});
  CHECK_THAT(steady.evaluate(heat.u + dt(heat.u), {0.5, 0.5}),
             WithinRel(lsfem::detail::testing::torsion_centre, 1e-5));
  CHECK_THAT(refusal([&] { static_cast<void>(steady.integrate(heat.time())); }),
             ContainsSubstring("no time"));
}

TEST_CASE("what is not of first order in time is refused by name") {
  const Heat heat(unit_square(1), [](const Scalar& field) { return field; });
  CHECK_THAT(refusal([&] { dt(dt(heat.u)); }), ContainsSubstring("first order"));
  CHECK_THAT(refusal([&] { dt(grad(heat.u)); }), ContainsSubstring("first order"));
  CHECK_THAT(refusal([&] { grad(dt(heat.u)); }), ContainsSubstring("dt()"));
  CHECK_THAT(refusal([&] { static_cast<void>(heat.solve({.time = Time{.end = 1}})); }),
             ContainsSubstring("has none"));
  CHECK_THAT(refusal([&] { static_cast<void>(heat.solve({.time = Time()})); }),
             ContainsSubstring("later than the start"));
}
