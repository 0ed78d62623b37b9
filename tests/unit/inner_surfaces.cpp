#include <fmt/format.h>

#include "lsfem/lsfem.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {
namespace {

/// [0, 2] x [0, 1] in 4 x 2 squares, with the regions a and b on the two sides of the line `mid`, x = 1. The
/// group `skin` is all around a, and `corner` is the origin.
std::string two_slabs(bool of_triangles) {
  std::string nodes;
  const auto node = [](int i, int j) { return 1 + i + 5 * j; };
  for (int k = 0; k < 15; ++k) nodes += fmt::format("{} {} {} 0\n", k + 1, k % 5 * 0.5, (k - k % 5) / 10.0);
  std::vector<std::string> elements = {"15 2 7 1 1"};
  const auto line = [&](int group, int from, int to) {
    elements.push_back(fmt::format("1 2 {0} {0} {1} {2}", group, from, to));
  };
  for (int j = 0; j < 2; ++j) {
    for (const auto& [group, i] : {std::pair(1, 0), {2, 4}, {3, 2}, {4, 0}, {4, 2}})
      line(group, node(i, j), node(i, j + 1));
    for (const int side : {0, 2}) line(4, node(j, side), node(j + 1, side));
    for (int i = 0; i < 4; ++i) {
      const auto add = [&](const char* format) {
        elements.push_back(fmt::format(fmt::runtime(format), 5 + i / 2, node(i, j), node(i + 1, j),
                                       node(i + 1, j + 1), node(i, j + 1)));
      };
      add(of_triangles ? "2 2 {0} {0} {1} {2} {3}" : "3 2 {0} {0} {1} {2} {3} {4}");
      if (of_triangles) add("2 2 {0} {0} {1} {3} {4}");
    }
  }
  std::string list;
  for (int k = 0; k < count(elements); ++k) list += fmt::format("{} {}\n", k + 1, elements[k]);
  return fmt::format(
      "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n7\n1 1 \"left\"\n1 2 \"right\"\n1 3 \"mid\"\n1 "
      "4 \"skin\"\n"
      "2 5 \"a\"\n2 6 \"b\"\n0 7 "
      "\"corner\"\n$EndPhysicalNames\n$Nodes\n15\n{}$EndNodes\n$Elements\n{}\n{}$EndElements\n",
      nodes, elements.size(), list);
}

}  // namespace

TEST_CASE("an inner electrode fixes u and takes the flux of both sides") {
  const ScratchFile file(two_slabs(GENERATE(false, true)));
  const std::string problem =
      "-degree 2 -dirichlet_left 0 -dirichlet_right 1 -dirichlet_mid 5 -probe 0.5,0.3;1.5,0.3 -mesh " +
      file.path;
  const std::string solver = GENERATE(as<std::string>(), "direct", "iterative");
  for (const Outcome& result :
       study(fmt::format("{} -method auto,ls,gls,galerkin -refine 0,1 -solver {}", problem, solver))) {
    CHECK_THAT(result.probes[0], WithinRel(2.5, 1e-9));
    CHECK_THAT(result.probes[1], WithinRel(3, 1e-9));
    CHECK_THAT(result.flux_through("mid"), WithinRel(-9, 1e-9));
    CHECK_THAT(known(result.outflow), WithinAbs(0, 1e-9));
    CHECK(result.estimate.value_or(0) < 1e-9);
  }
  CHECK_THAT(refusal(problem + " -flux nodal"), ContainsSubstring("cannot jump"));
}

TEST_CASE("a Solution takes a point beside a chord at the nearest one") {
  const ScratchFile file(two_slabs(true));
  lsfem::System system(lsfem::Mesh::read(lsfem::Session(), file.path));
  const Scalar u = system.scalar("u");
  std::ignore = system.convection_diffusion(u, {});
  system.fix(u, position()[0] + 2 * position()[1], lsfem::Boundary::all());
  const Solution solution = system.solve({.degree = 1});
  CHECK_THAT(solution.evaluate(u, {2.02, 0.3}), WithinRel(2.6, 1e-10));
  CHECK_THROWS_WITH(solution.evaluate(u, {2.3, 0.3}), ContainsSubstring("outside the domain"));
}

TEST_CASE("a sheet is a source for each unit of area") {
  const ScratchFile file(two_slabs(GENERATE(false, true)));
  const std::string problem =
      "-degree 2 -dirichlet_left 0 -dirichlet_right 1 -probe 1,0.3 -mesh " + file.path;
  for (const Outcome& result :
       study(problem + " -method auto,ls,gls,galerkin -robin_mid 2,7")) {  // 2 u - 1 = 7 - 2 u
    CHECK_THAT(result.probes[0], WithinRel(2, 1e-10));
    CHECK_THAT(result.flux_through("mid"), WithinRel(-3, 1e-10));
    CHECK(result.estimate.value_or(0) < 1e-10);
  }
  for (const Outcome& result : study(problem + " -method auto,ls,gls,galerkin -neumann_mid 11-u^3"))
    CHECK_THAT(result.probes[0], WithinRel(2, 1e-10));
  for (const char* method : {"ls", "gls"}) {  // the kink below, in a flow
    const auto runs =
        study(fmt::format("-degree 2 -refine 2,3 -exact (1-abs(x-1))*cos(3*y) -neumann_mid 2*cos(3*y) "
                          "-velocity 1,2 -dirichlet exact -method {} -mesh {}",
                          method, file.path));
    CHECK_THAT(observed_rate(runs, &Run::error_l2), WithinAbs(3, 0.2));
    CHECK_THAT(observed_rate(runs, &Run::error_flux), WithinAbs(2, 0.2));
  }

  // The kink in u = (1 - |x - 1|) cos(3 y) is a sheet of 2 cos(3 y).
  const Outcome kinked = run(
      "-degree 3 -exact (1-abs(x-1))*cos(3*y) -neumann_mid 2*cos(3*y) -dirichlet exact -mesh " + file.path);
  CHECK(known(kinked.estimate) > known(kinked.error_h1));
  CHECK(known(kinked.estimate) < 2.5 * known(kinked.error_h1));
  CHECK(known(kinked.cell_imbalance) < 1e-12);
}

TEST_CASE("inner facets without a condition report what leaves their region") {
  const ScratchFile file(two_slabs(true));
  for (const Outcome& result : study("-degree 2 -method auto,ls,galerkin -dirichlet_left 0 -dirichlet_right "
                                     "1 -diffusion 1 -diffusion_b 3 -mesh " +
                                     file.path)) {
    CHECK_THAT(result.flux_through("mid"), WithinRel(-0.75, 1e-9));
    CHECK_THAT(result.flux_through("skin"), WithinAbs(0, 1e-9));
  }
}

TEST_CASE("a program's conditions reach inner facets, or are refused") {
  const ScratchFile file(two_slabs(false));
  lsfem::System system(lsfem::Mesh::read(lsfem::Session(), file.path));
  lsfem::System own = lsfem::System(lsfem::Mesh::read(lsfem::Session(), file.path));
  const lsfem::Scalar u = system.scalar("u");
  const lsfem::Vector w = system.convection_diffusion(u, {});
  system.fix(u, 0, "left");
  system.fix(u, 5, "mid");
  CHECK_THAT(system.solve({.degree = 1}).integrate(dot(w, lsfem::normal()), "mid"), WithinRel(-5, 1e-10));
  const lsfem::Scalar v = own.scalar("v");
  own.equation(grad(v));
  own.fix(v, 0, "mid");
  CHECK_THROWS_WITH(own.solve(), ContainsSubstring("inside the domain"));
}

TEST_CASE("a value at a point sets a free level, and nothing else") {
  const ScratchFile file(two_slabs(true));
  const std::string problem =
      "-degree 2 -dirichlet_corner 7 -neumann_left -1 -probe 0.25,0.5 -mesh " + file.path;
  for (const Outcome& result : study(problem + " -neumann_right 1 -method auto,ls -refine 0,1"))
    CHECK_THAT(result.probes[0], WithinRel(7.25, 1e-10));
  CHECK_THAT(refusal(problem + " -dirichlet_right 1"),
             ContainsSubstring("a value cannot be fixed at a point"));
}

}  // namespace lsfem::detail::testing
