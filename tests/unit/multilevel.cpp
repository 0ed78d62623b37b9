#include "support/helpers.hpp"

namespace lsfem::detail::testing {
namespace {

/// For each linear solve.
int iterations_for(const std::string& problem) {
  CAPTURE(problem);
  const Outcome iterated = run(problem + " -solver iterative");
  CHECK_THAT(iterated.integral_u, WithinRel(run(problem + " -solver direct").integral_u, 1e-9));
  return iterated.linear_iterations / std::max(1, iterated.newton_iterations);
}

}  // namespace

TEST_CASE("the multilevel solver agrees with the direct one, on any cell and under any condition") {
  const auto [dimension, cutting] = GENERATE(
      table<int, Cutting>({{2, Cutting::none}, {2, Cutting::some}, {3, Cutting::none}, {3, Cutting::all}}));
  const ScratchFile mesh(shuffled_mesh(dimension, dimension == 2 ? 5 : 2, 0.2, 7, cutting));
  const std::string data = GENERATE(as<std::string>(), "-dirichlet x -degree 3", "-robin 0.01,y -degree 1",
                                    "-boundary_left x<1e-9 -dirichlet_left 0 -neumann y -degree 2");
  const std::string problem = "-source 1+y -mesh " + mesh.path + " " + data;
  CHECK(iterations_for(problem + " -method galerkin") <= 20);
  CHECK(iterations_for(problem + " -method ls") <= 120);
}

TEST_CASE("the multilevel solver takes contrast, nonlinearity, any units and ranks without cells") {
  const std::string options = GENERATE(as<std::string>(), "-cells 4,2,2 -diffusion if(x<0.5,1,1e6)",
                                       "-cells 1,1 -cell_type simplex -degree 5",
                                       "-cells 4,4 -cell_type simplex -diffusion 1+u^2 -velocity 1,2",
                                       "-cells 4,4 -cell_type simplex -upper 1e-7,1e-7 -diffusion 1e9",
                                       "-mesh @ring_serendipity.msh -reaction 1");
  CHECK(iterations_for("-source 1+y -method " + GENERATE(as<std::string>(), "ls ", "galerkin ") + options) <=
        120);
}

TEST_CASE("gls is solved iteratively from diffusion to dominant convection") {
  const ScratchFile mesh(shuffled_mesh(3, 2, 0.2, 7, GENERATE(Cutting::none, Cutting::all)));
  const std::string physics = GENERATE(as<std::string>(), "1", "1e-2", "1e-7", "1e-12", "0.02*(1+u^2)");
  CHECK(iterations_for("-source 1 -method gls -degree 2 -velocity 1,0.5,-0.3 -mesh " + mesh.path +
                       " -diffusion " + physics) <= 70);
}

TEST_CASE("the flux's coarse problem may be left to algebraic multigrid", "[slow]") {
  const std::string diffusion = GENERATE(as<std::string>(), "1", "if(x<0.5,1,1e6)");
  CHECK(iterations_for("-source 1+y -cells 8,8,8 -cell_type simplex -degree 1 -diffusion " + diffusion) <=
        40);
  CHECK(
      iterations_for(
          "-source 1+y -cells 8,8,8 -cell_type simplex -degree 1 -method gls -velocity 1e4,0,0 -diffusion " +
          diffusion) <= (diffusion == "1" ? 80 : 300));
}

TEST_CASE("fast diagonalisation is as exact on mirrored axes as on others") {
  const std::string space =
      GENERATE(as<std::string>(), "-cells 6,7 -degree 3", "-cells 16,17 -degree 2 -basis spline");
  const std::string walls = GENERATE(as<std::string>(), "-dirichlet x", "-robin 2,y",
                                     "-dirichlet_xmin 0 -dirichlet_xmax y -neumann x",
                                     "-dirichlet_xmin 0 -neumann_xmax 1 -robin 3,0");
  CHECK(iterations_for("-source 1+y " + space + " " + walls) <= 12);
}

TEST_CASE("the multilevel solver bears a flux whose mass outweighs its divergence") {
  CHECK(iterations_for("-source 1 -cells 4,4 -cell_type simplex -reaction 1e3 -degree 3 -method gls") <= 60);
}

TEST_CASE("the solves beside the main one choose their own solver") {
  CHECK(iterations_for("-source 1 -cells 2,2 -cell_type simplex -degree 1 -velocity 15,0 -method ls") <= 120);
}

TEST_CASE("multilevel iterations hardly grow with the mesh, or with the degree") {
  const ScratchFile mesh(shuffled_mesh(2, 4, 0.2, 3));
  const std::string method = GENERATE(as<std::string>(), "galerkin", "ls");
  const std::string problem =
      fmt::format("-source 1+y -solver iterative -mesh {} -method {} ", mesh.path, method);
  const auto by_mesh = study(problem + "-degree 3 -refine 0,3");
  CHECK(by_mesh[1].linear_iterations < 1.5 * by_mesh[0].linear_iterations);
  const auto by_degree = study(problem + "-degree 2,8");
  CHECK(by_degree[1].linear_iterations < 1.5 * by_degree[0].linear_iterations);
}

TEST_CASE("BiCGStab gives what GMRES gives, in any units", "[slow]") {
  const std::string problem =
      "-source 1 -cells 45,45 -method gls -solver iterative -probe 0.7,0.5 " +
      GENERATE(as<std::string>(), "-diffusion 1e-3 -velocity 1,0.5", "-diffusion 1e7 -velocity 1e10,5e9");
  const Outcome short_recurrence = run(problem + " -map x,y+0.1*x*y -cell_type simplex");
  const Outcome gmres = run(problem + " -map x,y+0.1*x*y -cell_type simplex -ksp_type gmres");
  CHECK(short_recurrence.linear_iterations < gmres.linear_iterations);  // it takes two products in each
  CHECK_THAT(short_recurrence.probes[0], WithinRel(gmres.probes[0], 1e-9));
}

}  // namespace lsfem::detail::testing
