#include "mesh/local_refinement.hpp"

#include <fmt/format.h>

#include "lsfem/lsfem.hpp"
#include "mesh/geometry.hpp"
#include "multigrid/thin_cells.hpp"
#include "run/mesh_source.hpp"
#include "space/sampler.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {

TEST_CASE("local refinement leaves no crack, and keeps the cells' shapes") {
  const auto [dimension, cutting] = GENERATE(std::pair(2, Cutting::some), std::pair(2, Cutting::all),
                                             std::pair(3, Cutting::some), std::pair(3, Cutting::all));
  const ScratchFile file(shuffled_mesh(dimension, 2, 0.2, 21, cutting));
  Console silence;
  const Mesh first = MeshSource(Communicator(), file.path, silence).make_mesh(0, {});
  const Point place = {0.31, 0.43, dimension == 3 ? 0.57 : 0};
  const Domain domain(refined_to(first, {{place, std::pow(1e-3, dimension)}}));
  const auto worst = [](const Mesh& mesh) {
    const std::vector<double> distortions = cell_distortions(mesh);
    return mesh.communicator.max(distortions.empty() ? 0 : std::ranges::max(distortions));
  };
  CHECK(worst(domain.mesh) < 3 * worst(first));
  CHECK(domain.topology.has_hanging_nodes() == (cutting == Cutting::some));
  const Space space(domain.mesh, domain.topology, {}, {});
  CHECK_THAT(
      Sampler(space, rules_of({Quadrature::gauss, 2}))
          .integral(make_batches(domain.mesh, domain.boundary.sides()), map_of(domain.mesh).facet_measure),
      WithinRel(2 * dimension, 1e-12));
}

TEST_CASE("hanging nodes reproduce polynomials, with every method and solver") {
  const int dimension = GENERATE(2, 3);
  const ScratchFile file(shuffled_mesh(dimension, 2, 0, 22, Cutting::some, true));
  lsfem::System rough(lsfem::Mesh::read(lsfem::Session(), file.path));
  const Scalar v = rough.scalar("v");
  std::ignore =
      rough.convection_diffusion(v, {.source = exp(-9 * (position()[0] + position()[1] + position()[2]))});
  rough.fix(v, 0, "xmax");
  const Solution first = rough.solve({.degree = 2});
  const lsfem::Mesh mesh = first.adapted_mesh();
  const Scalar exact = position()[0] * position()[1] - 2 * position()[1] * position()[1] + position()[2];
  for (const double speed : {0.0, 1.0, 1e3}) {
    lsfem::System system(mesh);
    const Scalar u = system.scalar("u");
    const lsfem::Vector flux =
        system.convection_diffusion(u, {.velocity = {speed, 0}, .source = 4 + speed * position()[1]});
    system.fix(u, exact);
    const Solution solution = system.solve({.degree = 2});
    CHECK(solution.unknowns() > first.unknowns());
    CHECK(solution.integrate((u - exact) * (u - exact) + dot(flux + grad(exact), flux + grad(exact))) <
          1e-18);
  }
}

TEST_CASE("adapted quadrilaterals and hexahedra keep the bound, the balance and the fast solvers") {
  const bool is_3d = GENERATE(false, true);
  const std::string problem = fmt::format(
      "-degree 2 -solver iterative -exact x*(1-x)*exp(-6*y{}) -neumann exact -dirichlet_xmin 0 "
      "-dirichlet_ymin exact -cells {} -adapt_max_unknowns {} ",
      is_3d ? "-5*z" : "", is_3d ? "2,2,2" : "2,2", is_3d ? 4000 : 1000);
  const auto runs = study(problem);
  for (const Outcome& step : runs) {
    CHECK(step.estimate_is_bound.value_or(false));
    CHECK(known(step.estimate) > known(step.error_h1));
    CHECK(known(step.cell_imbalance) < 1e-12);
    CHECK(std::abs(known(step.imbalance)) < 1e-4);
    CHECK(step.linear_iterations < 20);
  }
  CHECK(known(runs.back().estimate) < 2 * known(runs.back().error_h1));
  CHECK(known(runs.back().estimate) < known(runs[0].estimate) / 4);
  for (const char* method : {"ls", "gls"}) {
    const Outcome last = run(problem + "-velocity " + (is_3d ? "1,0,0" : "1,0") + " -method " + method);
    CHECK(last.linear_iterations < 120);
    CHECK(known(last.error_h1) < 3 * known(runs.back().error_h1));
  }
}

TEST_CASE("a library's own system adapts, with its conditions") {
  lsfem::System system(
      lsfem::Mesh::box(lsfem::Session(), {.cells = {2, 2}}).with_boundary("hot", position()[0] < 1e-9));
  const Scalar u = system.scalar("u");
  const lsfem::Vector w = system.vector("w", lsfem::Space::hdiv);
  const Scalar exact = exp(-10 * (position()[0] + position()[1]));
  system.equation(w + grad(u));
  system.equation(div(w) + 200 * exact);
  system.fix_normal(w, -dot(grad(exact), normal()));
  system.fix(u, exact, "hot");
  system.fix(u, exact, "xmax");
  const Solution coarse = system.solve({.degree = 3, .verify = false});
  const Solution fine =
      system.solve({.degree = 3, .verify = false, .adapt = {{.tolerance = coarse.estimate() / 50}}});
  CHECK(fine.estimate() <= coarse.estimate() / 50);
  CHECK(fine.unknowns() < 3000);
  CHECK_THAT(fine.integrate(u, "hot"), WithinRel(0.1 * (1 - std::exp(-10)), 1e-4));
  CHECK_THROWS_WITH(fine.mesh().scaled(2), ContainsSubstring("before"));
}

TEST_CASE("a contact stays open among hanging nodes") {
  const ScratchFile file(shuffled_mesh(2, 2, 0, 23, Cutting::none, true));
  const auto runs = study(
      "-degree 2 -contact_half 1 -dirichlet_xmin 0 -neumann_xmax 1 -integral_work du_dx -adapt_max_unknowns "
      "2500 -mesh " +
      file.path);
  CHECK(runs.back().estimate_is_bound.value_or(false));
  CHECK(known(runs.back().estimate) < known(runs[0].estimate) / 8);
  CHECK_THAT(runs.back().flux_through("xmin"), WithinRel(1, 1e-10));
}

TEST_CASE("the mesh follows a front, and its changes keep the integral of u", "[slow]") {
  const auto runs = study(
      "-cells 4 -degree 3 -diffusion 1e-3 -initial exp(-900*(x-0.3)^2) -neumann 0 -time_end 4 -time_step 0.1 "
      "-output_times 0,0.2 -adapt_tolerance 1e-5");
  const std::vector<Run>& history = runs.back().history;
  CHECK(history.back().cells < history[0].cells);
  CHECK_THAT(history.back().integral_u, WithinRel(history[0].integral_u, 1e-12));
  const Outcome front =
      run("-cells 4,2 -degree 3 -exact tanh(20*(x-0.3-0.4*t)) -time_end 0.5 -time_tolerance 1e-3 "
          "-adapt_max_unknowns 1500");
  CHECK(front.l2() < 5e-3);
  CHECK(front.unknowns <= 1500);
}

}  // namespace lsfem::detail::testing
