// Equations on curves and surfaces in space.
#include <fmt/format.h>

#include <numbers>

#include "lsfem/lsfem.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {
namespace {

/// Each element is its type, its group and its nodes.
std::string mesh_of(const std::vector<std::string>& nodes,
                    const std::vector<std::tuple<int, int, std::string>>& elements) {
  std::string text = fmt::format("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", nodes.size());
  for (int k = 0; const std::string& node : nodes) text += fmt::format("{} {}\n", ++k, node);
  text += fmt::format("$EndNodes\n$Elements\n{}\n", elements.size());
  for (int k = 0; const auto& [type, group, members] : elements)
    text += fmt::format("{} {} 2 {} {} {}\n", ++k, type, group, group, members);
  return text + "$EndElements\n";
}

/// Three sheets of width 1 and of lengths 1, 2 and 4, at the edge x = z = 0. Their far ends are the
/// boundaries 1, 2 and 3.
std::string fins() {
  return mesh_of({"0 0 0", "0 1 0", "-1 0 0", "-1 1 0", "2 0 0", "2 1 0", "0 0 4", "0 1 4"},
                 {{1, 1, "3 4"},
                  {1, 2, "5 6"},
                  {1, 3, "7 8"},
                  {3, 9, "1 2 4 3"},
                  {3, 9, "1 5 6 2"},
                  {2, 9, "1 2 8"},
                  {2, 9, "7 8 1"}});
}

std::string octahedron() {
  std::vector<std::tuple<int, int, std::string>> faces(8);
  for (int k = 0; k < 8; ++k) faces[k] = {2, 1, fmt::format("{} {} {}", 1 + k % 2, 3 + k / 2 % 2, 5 + k / 4)};
  return mesh_of({"1 0 0", "-1 0 0", "0 1 0", "0 -1 0", "0 0 1", "0 0 -1"}, faces);
}

}  // namespace

TEST_CASE("sheets that meet at an edge share its value, and their fluxes sum to zero") {
  const ScratchFile file(fins());
  const std::string problem =
      "-degree 2 -refine 1 -dirichlet_1 7 -dirichlet_2 0 -dirichlet_3 0 -probe 0,0.3,2 -mesh " + file.path;
  for (const char* solver : {"direct", "iterative"}) {
    for (const Outcome& result : study(problem + " -method auto,ls,gls,galerkin -solver " + solver)) {
      CHECK_THAT(result.probes[0], WithinRel(2, 1e-9));
      CHECK_THAT(result.flux_through("2"), WithinRel(2, 1e-9));
      CHECK(result.estimate.value_or(0) < 1e-8);
    }
  }
  const auto steps =
      study("-degree 2 -source exp(y+z/2) -dirichlet_1 0 -adapt_max_unknowns 900 -mesh " + file.path);
  CHECK(steps.back().estimate_is_bound.value_or(false));
  CHECK(known(steps.back().cell_imbalance) < 1e-12);
  CHECK(known(steps.back().estimate) < known(steps[0].estimate) / 5);
}

TEST_CASE("a network of rods is a resistor network") {
  const ScratchFile file(
      mesh_of({"0 0 0", "1 0 0", "0 2 0", "0 2.4 3.2"},
              {{15, 1, "2"}, {15, 2, "3"}, {15, 3, "4"}, {1, 9, "1 2"}, {1, 9, "3 1"}, {1, 9, "1 4"}}));
  lsfem::System system(lsfem::Mesh::read(lsfem::Session(), file.path));
  const Scalar u = system.scalar("u");
  const lsfem::Vector flux = system.convection_diffusion(u, {});
  system.fix(u, 7, "1");
  system.fix(u, 0, {"2", "3"});
  const Solution solution = system.solve({.degree = 1});
  CHECK_THAT(solution.evaluate(u, {0, 1.2, 1.6}), WithinRel(2, 1e-12));
  CHECK_THAT(solution.evaluate(flux[2], {0, 1.2, 1.6}), WithinRel(0.8, 1e-12));
}

TEST_CASE("an exact solution gets its source from a closed surface's own operator") {
  const ScratchFile file(octahedron());
  const std::string more = GENERATE(as<std::string>(), "", "-diffusion 2+u -reaction 1+du_dz^2/99");
  const auto runs = study(more + " -degree 2 -refine 1,2 -exact exp(x)*y+z^3 -mesh " + file.path);
  CHECK_THAT(runs[1].measure, WithinRel(4 * std::numbers::sqrt3, 1e-13));
  CHECK_THAT(observed_rate(runs, &Run::error_l2), WithinAbs(3, 0.2));
  CHECK_THAT(observed_rate(runs, &Run::error_flux), WithinAbs(2, 0.2));
  CHECK(known(runs[1].estimate) > known(runs[1].error_h1));
  CHECK(runs[1].warnings.empty());
}

TEST_CASE("on a NURBS cylinder, the operator is that of its angle and height") {
  const std::string shell =
      fmt::format("-degree 4 -mesh {}/problems/cases/quarter_cylinder.txt -exact x*y*z ", LSFEM_SOURCE_DIR);
  const Outcome derived = run(shell);
  CHECK(derived.l2() < 0.05);
  CHECK_THAT(run(shell + "-source 0.16*x*y*z").l2(), WithinRel(derived.l2(), 1e-6));
}

TEST_CASE("what does not go with a surface is refused") {
  const ScratchFile file(fins());
  for (const auto& [options, cause] : {std::pair("-diffusion 1,2,3", "tensor"),
                                       {"-flux nodal", "nodal"},
                                       {"-axisymmetric x", "a surface in 3D"},
                                       {"-periodic 1:2", "cannot be joined"},
                                       {"-point_source 1,0.5,0,1", "a surface in 3D"},
                                       {"-probe 1,0.5,1", "outside"}})
    CHECK_THAT(refusal(options + (" -mesh " + file.path)), ContainsSubstring(cause));
}

}  // namespace lsfem::detail::testing
