#include "cli/driver.hpp"
#include "lsfem/lsfem.hpp"
#include "support/helpers.hpp"

// Outside lsfem::detail, as a user's program is.
namespace {

using lsfem::ConvectionDiffusion;
using lsfem::Mesh;
using lsfem::normal;
using lsfem::Program;
using lsfem::Scalar;
using lsfem::Session;
using lsfem::System;
using lsfem::Vector;
namespace testing = lsfem::detail::testing;

struct Heat : System {
  explicit Heat(const std::vector<int>& cells = {4, 4})
      : System(Mesh::box(Session(), {.cells = cells})), t(scalar("t")) {}

  Scalar t;
};

/// A rod with conductivity 1 + t, which is held at 1 on the left and radiates on the right.
std::vector<testing::Outcome> study_rod(const std::string& options) {
  const Program program = {.kind = Program::Kind::nonlinear_convection_diffusion, .options = {{"heat", "0"}}};
  const auto pose = [](System& system) {
    const Scalar t = system.scalar("t");
    const Vector q = system.convection_diffusion(t, {.diffusion = 1 + t, .source = system.option("heat", t)});
    system.fix(t, 1, "xmin");
    system.boundary_equation(dot(q, normal()) - 14 * pow(t, 4), "xmax");
    system.report("loss", dot(q, normal()), "xmax");
    system.report("produced", div(q));
  };
  return testing::study(lsfem::detail::driver_for(program, pose), "-cells 4 -degree 8 " + options);
}

}  // namespace

TEST_CASE("convection_diffusion is right where least squares alone is not, with callables as data") {
  Heat system({16, 16});
  const Scalar one = lsfem::function([](const lsfem::Point&) { return 1.0; });
  system.convection_diffusion(system.t, {.diffusion = 1e-4 * one, .velocity = {one, 0, 7}, .source = one});
  const lsfem::Solution solution = system.solve();
  CHECK_THAT(solution.evaluate(system.t, {0.4, 0.5}), WithinAbs(0.4, 1e-4));
  CHECK_THAT(solution.warnings().at(0), ContainsSubstring("too coarse"));
}

TEST_CASE("a Robin condition may be written in any way, and the last condition on a facet holds") {
  const int form = GENERATE(0, 1, 2);
  Heat system;
  const Scalar t = system.t;
  system.fix(t, 9);
  const Vector q = system.convection_diffusion(t, {.diffusion = 2});
  const Scalar h = lsfem::function([](const lsfem::Point&) { return 3.0; });
  system.fix_normal(q, 0, "ymin");
  system.leave_open("ymax");
  system.boundary_equation(4 * t - 8, "xmin");
  system.boundary_equation(form == 0   ? dot(q, normal()) - h * (t - 1)
                           : form == 1 ? t - 1 - dot(normal(), q) / h
                                       : dot(-2 * q, normal()) + 2 * h * (abs(t) - 1),
                           "xmax");
  const lsfem::Solution solution = system.solve();
  CHECK_THAT(solution.evaluate(t, {1, 0.3}), WithinAbs(1.4, 1e-10));
  CHECK_THAT(solution.integrate(dot(q, normal()), "xmax"), WithinAbs(1.2, 1e-10));
  CHECK_THAT(solution.integrate(q[0] - grad(t)[0]), WithinAbs(1.8, 1e-10));
}

TEST_CASE("a guess or a start chooses the branch of convection_diffusion") {
  Heat system({8});
  system.convection_diffusion(system.t, {.source = exp(system.t)});
  CHECK_THAT(system.solve().evaluate(system.t, {0.5}), WithinRel(0.1405392144, 1e-7));
  const lsfem::Solution lower = system.solve();
  system.guess(system.t, system.expression("4*sin(pi*x)"));
  CHECK_THAT(system.solve({.degree = 8}).evaluate(system.t, {0.5}), WithinRel(4.091467246, 1e-7));
  CHECK_THAT(system.solve({.start = lower}).evaluate(system.t, {0.5}), WithinRel(0.1405392144, 1e-7));
}

TEST_CASE("a program's problem takes the drivers' methods, conditions and manufactured solutions") {
  // t + t^2 / 2 is linear, and falls from 3/2 to 5/8.
  for (const testing::Outcome& run : study_rod("-method ls,gls,galerkin -flux hdiv,nodal")) {
    CHECK_THAT(run.min_u, WithinAbs(0.5, 1e-9));
    CHECK_THAT(run.integrals.at(0).second, WithinAbs(0.875, 1e-8));
  }
  for (const testing::Outcome& run : study_rod("-method ls,galerkin -heat 2*x"))
    CHECK_THAT(run.integrals.at(1).second, WithinAbs(1, 1e-8));
  CHECK_THAT(study_rod("-dirichlet_xmax 3")[0].flux_through("xmin"), WithinAbs(6, 1e-6));
  CHECK(study_rod("-exact 2+sin(x)")[0].l2() < 1e-11);
  CHECK_THAT(testing::refusal([] { study_rod("-heat log(x-0.5)"); }), ContainsSubstring("-heat"));
}

TEST_CASE("a manufactured solution tests a source that holds u") {
  const auto bratu = [](System& system) {
    const Scalar u = system.scalar("u");
    system.convection_diffusion(u, {.source = exp(u)});
  };
  const testing::Outcome run =
      testing::study(lsfem::detail::driver_for({.kind = Program::Kind::convection_diffusion}, bratu),
                     "-exact x*x*y -cells 2,2")[0];
  CHECK(run.newton_iterations > 1);
  CHECK(run.l2() < 1e-10);
}

TEST_CASE("whatever convection_diffusion would have to ignore is refused") {
  const auto check = [](const std::function<void(Heat&, const Vector&)>& misuse, const std::string& cause,
                        const ConvectionDiffusion& coefficients = {}) {
    Heat system({2, 2});
    CHECK_THAT(testing::refusal([&] {
                 misuse(system, system.convection_diffusion(system.t, coefficients));
                 static_cast<void>(system.solve());
               }),
               ContainsSubstring(cause));
  };
  const auto condition = [](const auto& residual) {
    return [=](Heat& s, const Vector& q) { s.boundary_equation(residual(s.t, q, dot(q, normal()))); };
  };
  check(condition([](auto, auto q, auto) { return q[0]; }), "forms");
  check(condition([](auto, auto q, auto) { return q; }), "forms");
  check(condition([](auto, auto q, auto flux) { return flux + q[1]; }), "forms");
  check(condition([](auto, auto, auto flux) { return flux * flux - 1; }), "forms");
  check(condition([](auto, auto, auto flux) { return flux - (flux > 0); }), "forms");
  check(condition([](auto t, auto, auto flux) { return t * flux - 1; }), "forms");
  check(condition([](auto t, auto, auto) { return t * t - 1; }), "forms");
  check(condition([](auto t, auto, auto) { return dot(grad(t), normal()); }), "forms");
  check([](Heat& s, const Vector&) { s.boundary_equation(s.t, "xmin", 2); }, "weights");
  check([](Heat& s, const Vector&) { s.use_plain_functional(); }, "weights");
  check([](Heat& s, const Vector& q) { s.equation(div(q)); }, "equation()s alone");
  check([](Heat& s, const Vector&) { s.scalar("c"); }, "for each of its fields");
  check([](Heat& s, const Vector&) { s.convection_diffusion(s.t, {}); }, "has a balance already");
  check([](Heat& s, const Vector& q) { s.exact(q, {1, 0}); }, "exact()");
  check([](Heat&, const Vector&) {}, "the diffusion must be positive",
        {.diffusion = lsfem::position()[0] - 0.5});
  Heat system;
  CHECK_THAT(testing::refusal([&] { system.convection_diffusion(system.t, {.source = dt(system.t)}); }),
             ContainsSubstring("dt(u)"));
  CHECK_THAT(testing::refusal([] {
               testing::study(
                   lsfem::detail::driver_for({.kind = Program::Kind::convection_diffusion}, [](System&) {}),
                   "-degree 1");
             }),
             ContainsSubstring("must call"));
}
