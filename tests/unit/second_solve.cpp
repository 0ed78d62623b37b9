#include "lsfem/lsfem.hpp"
#include "support/helpers.hpp"
#include "support/sweep.hpp"

// Outside lsfem::detail, as a user's program is.
namespace {

using lsfem::Mesh;
using lsfem::Scalar;
using lsfem::System;
using lsfem::detail::Method;
using lsfem::detail::SolverChoice;
namespace testing = lsfem::detail::testing;

struct SweepData {
  Scalar diffusion = 1;
  Scalar source = 1;
  Scalar wall = 0;
  const char* fixed_side = "left";
};

System posed(const Mesh& mesh, const SweepData& data, bool is_own_system) {
  System system(mesh);
  const Scalar u = system.scalar("u");
  const lsfem::Vector w =
      is_own_system ? system.vector("w", lsfem::Space::hdiv)
                    : system.convection_diffusion(u, {.diffusion = data.diffusion, .source = data.source});
  if (is_own_system) {
    system.equation(w + data.diffusion * grad(u));
    system.equation(div(w) - data.source);
  }
  system.fix(u, data.wall, data.fixed_side);
  system.fix_normal(w, data.wall, {"rest", data.fixed_side == std::string("left") ? "right" : "left"});
  return system;
}

}  // namespace

TEST_CASE("a second solve gives what a first one would, and sets up a solver only for a new matrix") {
  const testing::ScratchFile file(testing::shuffled_mesh(2, 4, 0.2, 3, testing::Cutting::some));
  const lsfem::Vector x = lsfem::position();
  const Mesh mesh = Mesh::read(lsfem::Session(), file.path)
                        .with_boundary("left", x[0] < 1e-9)
                        .with_boundary("right", x[0] > 1 - 1e-9)
                        .with_boundary("rest", x[0] > 1e-9 && x[0] < 1 - 1e-9);
  const auto [method, is_own_system] = GENERATE(table<Method, bool>(
      {{Method::ls, false}, {Method::gls, false}, {Method::galerkin, false}, {Method::ls, true}}));
  const SolverChoice solver = GENERATE(SolverChoice::direct, SolverChoice::iterative);
  CAPTURE(method, is_own_system, solver);
  testing::Sweep sweep{{{.basis = {3}, .solver = solver}, {method}}, true};
  const auto set_ups = [&, is_own = is_own_system](const SweepData& data) {
    const System system = posed(mesh, data, is_own);
    const lsfem::detail::Run fresh = testing::Sweep{sweep.planned}.solve(system).run;
    const lsfem::detail::Run again = sweep.solve(system).run;
    CHECK_THAT(again.integral_u, WithinRel(fresh.integral_u, 1e-12));
    CHECK_THAT(again.max_u, WithinRel(fresh.max_u, 1e-12));
    CHECK(std::abs(again.linear_iterations - fresh.linear_iterations) <= 1);
    return sweep.discrete->work.set_ups;
  };
  CHECK(set_ups({}) == 1);
  CHECK(set_ups({.source = exp(x[0])}) == 0);
  CHECK(set_ups({.source = 5, .wall = sin(x[1])}) == 0);
  CHECK(set_ups({.fixed_side = "right"}) == 1);
  // The same callable may give other values.
  double slope = 1;
  const Scalar varying = lsfem::function([&](const lsfem::Point& at) { return 1 + slope * at[1]; });
  CHECK(set_ups({.diffusion = varying}) == 1);
  CHECK(set_ups({.diffusion = varying, .source = 2}) == 0);
  slope = 3;
  CHECK(set_ups({.diffusion = varying}) == 1);
}

TEST_CASE("a discrete problem goes from linear to nonlinear and back, and on after a failure") {
  const Mesh mesh = Mesh::box(lsfem::Session(), {.cells = {8}});
  testing::Sweep sweep{{{.basis = {6}}}};
  const auto peak = [&](const std::function<Scalar(Scalar)>& source) {
    System system(mesh);
    const Scalar u = system.scalar("u");
    system.convection_diffusion(u, {.source = source(u)});
    return sweep.solve(system).run.max_u;
  };
  const auto constant = [](const Scalar&) { return 8; };
  CHECK_THAT(peak(constant), WithinRel(1, 1e-12));
  CHECK_THAT(peak([](const Scalar& u) { return exp(u); }), WithinRel(0.1405392144, 1e-8));
  CHECK_THAT(peak(constant), WithinRel(1, 1e-12));
  CHECK_THAT(testing::refusal([&] { peak([](const Scalar& u) { return 4 * exp(u); }); },
                              lsfem::ExitStatus::not_solved),
             ContainsSubstring("no solution"));
  CHECK_THAT(peak(constant), WithinRel(1, 1e-12));
}
