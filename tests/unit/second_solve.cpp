#include "api/state.hpp"
#include "lsfem/lsfem.hpp"
#include "support/helpers.hpp"

// Outside lsfem::detail, as a user's program is.
namespace {

using lsfem::Mesh;
using lsfem::Scalar;
using lsfem::System;
using Method = lsfem::SolveOptions::Method;
using Solver = lsfem::SolveOptions::Solver;
namespace testing = lsfem::detail::testing;

/// Solves with the set-up of the last solution, and keeps the new one for the next.
const lsfem::detail::Result& solve_next(const System& system, lsfem::SolveOptions& options) {
  options.reuse = system.solve(options);
  return lsfem::detail::Access::state(*options.reuse)->result;
}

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
      {{Method::ls, false}, {Method::gls, false}, {Method::galerkin, false}, {Method::automatic, true}}));
  const Solver solver = GENERATE(Solver::direct, Solver::iterative);
  CAPTURE(method, is_own_system, solver);
  const lsfem::SolveOptions first = {.degree = 3, .method = method, .solver = solver};
  lsfem::SolveOptions options = first;
  const auto set_ups = [&, is_own = is_own_system](const SweepData& data) {
    const System system = posed(mesh, data, is_own);
    lsfem::SolveOptions alone = first;
    const lsfem::detail::Run& fresh = solve_next(system, alone).run;
    const lsfem::detail::Result& result = solve_next(system, options);
    const lsfem::detail::Run& again = result.run;
    CHECK_THAT(again.integral_u, WithinRel(fresh.integral_u, 1e-12));
    CHECK_THAT(again.max_u, WithinRel(fresh.max_u, 1e-12));
    CHECK(std::abs(again.linear_iterations - fresh.linear_iterations) <= 1);
    return result.problem->work.set_ups;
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
  lsfem::SolveOptions options = {.degree = 6};
  const auto peak = [&](const std::function<Scalar(Scalar)>& source) {
    System system(mesh);
    const Scalar u = system.scalar("u");
    system.convection_diffusion(u, {.source = source(u)});
    return solve_next(system, options).run.max_u;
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
