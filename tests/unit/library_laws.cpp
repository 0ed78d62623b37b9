#include <fmt/ranges.h>

#include "lsfem/lsfem.hpp"
#include "lsfem/tensor.hpp"
#include "support/helpers.hpp"

// Outside lsfem::detail, as a user's program is.
namespace {

using lsfem::Mesh;
using lsfem::Scalar;
using lsfem::Session;
using lsfem::SolveOptions;
using lsfem::System;
using lsfem::Tensor;
using lsfem::Vector;
namespace testing = lsfem::detail::testing;

/// With Young's modulus 1 and no contraction, under the tractions of pure bending: u = (x y, -x^2 / 2).
struct BentPlate : System {
  explicit BentPlate(const Mesh& mesh)
      : System(mesh), u(vector("u", lsfem::Space::h1)), stress(tensor("stress")) {
    equation(stress - sym(grad(u)));
    conservation_law("force", div(stress));
    conservation_law("moment", skew(stress));
    fix_normal(stress, {lsfem::position()[1] * lsfem::normal()[0], 0});
  }

  Vector u;
  Tensor stress;
};

Mesh graded_square(bool simplices) {
  const Vector x = lsfem::position();
  return Mesh::box(Session(), {.cells = {3, 3}, .simplices = simplices, .map = {x[0] * x[0], x[1]}});
}

}  // namespace

TEST_CASE("conditions at points, or on means, hold a body that tractions leave free") {
  const bool by_means = GENERATE(false, true);
  BentPlate plate(graded_square(GENERATE(false, true)));
  CHECK_THAT(testing::refusal([&] { (void)plate.solve(); }, lsfem::ExitStatus::not_solved),
             ContainsSubstring("rigid motion"));
  if (by_means) {
    plate.fix_mean(plate.u[0], 0.25);
    plate.fix_mean(plate.u[1], -1.0 / 6);
    plate.fix_mean(curl(plate.u)[2], -1);
  } else {
    plate.fix_at(plate.u[0], 0, {0, 0});
    plate.fix_at(plate.u[1], 0, {0, 0});
    plate.fix_at(plate.u[1], -0.5, {1, 0});
  }
  const lsfem::Solution solution = plate.solve({.degree = 2});
  CHECK(solution.warnings().empty());
  CHECK(solution.imbalance("moment") < 1e-8);
  CHECK_THAT(solution.evaluate(plate.u[0], {0.8, 0.6}), WithinAbs(0.48, 1e-7));
  CHECK_THAT(solution.evaluate(plate.u[1], {0.8, 0.6}), WithinAbs(-0.32, 1e-7));
  CHECK_THAT(solution.integrate(trace(transpose(plate.stress) * plate.stress)), WithinAbs(1.0 / 3, 1e-7));
}

TEST_CASE("a condition that removes no freedom is reported") {
  System system(graded_square(false));
  const Scalar u = system.scalar("u");
  const Vector w = system.vector("w", lsfem::Space::hdiv);
  system.equation(w + grad(u));
  system.conservation_law("heat", div(w) - 1);
  system.fix(u, 0);
  if (GENERATE(false, true)) {
    system.fix_mean(u, 1);
    CHECK_THAT(testing::refusal([&] { (void)system.solve(); }), ContainsSubstring("no such freedom"));
  } else {
    system.fix_at(u, 1, {0.5, 0.5});
    CHECK_THAT(fmt::format("{}", system.solve().warnings()), ContainsSubstring("at a point"));
  }
}

TEST_CASE("a solve takes a method and a solver, counts its work, and reuses its set-up") {
  const Mesh mesh = graded_square(true);
  const auto solve = [&](double source, const SolveOptions& options) {
    System system(mesh);
    const Scalar u = system.scalar("u");
    system.convection_diffusion(u, {.source = source});
    system.fix(u, 0, "xmin");
    lsfem::Solution solution = system.solve(options);
    CHECK_THAT(solution.boundary_flux("xmin"), WithinRel(source, 1e-9));
    CHECK_THAT(solution.evaluate(u, {1, 0.5}), WithinRel(source / 2, 1e-9));
    CHECK_THAT(solution.integrate(pow(system.cell_size(), -2)), WithinRel(9, 1e-12));
    return solution;
  };
  const auto first =
      solve(1, {.method = SolveOptions::Method::galerkin, .solver = SolveOptions::Solver::direct});
  CHECK(first.unknowns() == 13 * 13);
  CHECK(first.linear_iterations() < 4);
  CHECK(solve(2, {.solver = SolveOptions::Solver::iterative}).linear_iterations() > 4);
  const auto second = solve(3, {.method = SolveOptions::Method::galerkin, .reuse = first});
  CHECK_THAT(first.boundary_flux("xmin") * 3, WithinRel(second.boundary_flux("xmin"), 1e-9));
  CHECK_THAT(testing::refusal([&] { solve(1, {.degree = 0}); }), ContainsSubstring("SolveOptions::degree"));
  CHECK(solve(1, {.degree = 2, .method = SolveOptions::Method::galerkin, .reuse = first}).unknowns() ==
        7 * 7);
}

TEST_CASE("a solution's field keeps its values in the calls of another") {
  System system(graded_square(true));
  const Scalar u = system.scalar("u");
  const lsfem::Vector flux = system.convection_diffusion(u, {.source = 2});
  system.fix(u, 0, "xmin");
  const lsfem::Solution first = system.solve({.degree = 2});  // u = x (2 - x)
  system.fix(u, 0, "xmax");
  const lsfem::Solution second = system.solve({.degree = 3});  // u = x (1 - x)
  CHECK_THAT(first.integrate(pow(u - second["u"], 2)), WithinRel(1.0 / 3, 1e-9));
  CHECK_THAT(second.integrate(grad(first[u] - u)[0]), WithinRel(1, 1e-9));
  CHECK_THAT(second.integrate(dot(flux - first[flux], lsfem::normal()), "xmax"), WithinRel(1, 1e-9));
  CHECK_THAT(testing::refusal([&] { static_cast<void>(first["flux"]); }), ContainsSubstring("no scalar"));
}
