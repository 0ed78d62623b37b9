#include <rapidcheck.h>

#include <numbers>

#include "base/read_file.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {

TEST_CASE("the solution does not depend on how cells are turned or numbered") {
  for (const int dimension : {2, 3}) {
    const std::string problem =
        "-source 1+x*y -diffusion 1+x -dirichlet y^2 -boundary_right x>0.999 -neumann_right y -degree 3 ";
    const Outcome box = run(problem + (dimension == 2 ? "-cells 2,2" : "-cells 2,2,2"));
    for (unsigned seed = 0; seed < 4; ++seed) {
      const ScratchFile file(shuffled_mesh(dimension, 2, 0, seed));
      const Outcome shuffled = run(problem + "-mesh " + file.path);
      CHECK(shuffled.unknowns == box.unknowns);
      CHECK_THAT(shuffled.integral_u, WithinRel(box.integral_u, 1e-11));
      CHECK_THAT(known(shuffled.estimate), WithinRel(known(box.estimate), 1e-9));
    }
  }
}

TEST_CASE("linear solutions are exact on any distorted mesh, refined or not") {
  CHECK(rc::check([](unsigned seed, bool solid, bool refined) {
    const ScratchFile file(shuffled_mesh(solid ? 3 : 2, solid ? 2 : 4, 0.2, seed));
    const Outcome result =
        run(fmt::format("-mesh {} -exact 1+2*x-y -degree {} -refine {} -probe 0.3,0.6{}", file.path,
                        solid ? 3 : 2, refined && !solid ? 1 : 0, solid ? ",1" : ""));
    RC_ASSERT(result.l2() < 1e-11);
    RC_ASSERT(std::abs(result.measure - 1) < 1e-13);
    RC_ASSERT(std::abs(result.probes[0] - 1) < 1e-10);
  }));
}

TEST_CASE("polynomials of the full degree are exact on shuffled simplices and mixed meshes", "[slow]") {
  const auto [dimension, cutting, degree] = GENERATE(table<int, Cutting, int>({{2, Cutting::all, 1},
                                                                               {2, Cutting::all, 10},
                                                                               {2, Cutting::some, 5},
                                                                               {3, Cutting::all, 1},
                                                                               {3, Cutting::all, 4}}));
  const ScratchFile file(
      shuffled_mesh(dimension, 5 - dimension, cutting == Cutting::all ? 0.15 : 0, degree, cutting));
  const std::string problem = fmt::format(
      "-mesh {} -exact (0.3+x-0.7*y{})^{} -degree {} -boundary_right x>0.999 -neumann_right exact ",
      file.path, dimension == 3 ? "+0.4*z" : "", degree, degree);
  for (const Outcome& result :
       study(problem + "-method ls,gls,galerkin -flux hdiv,nodal -lifting llsq_weighted,interpolate"))
    CHECK(result.l2() < 1e-11);
  CHECK(known(run(problem + "-refine 1 -lifting lsq -quadrature gll").error_flux) < 1e-9);
}

TEST_CASE("overturned cells are refused, and parts that only touch are pointed out") {
  const auto mesh = [](const std::string& second) {
    return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n7\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 1 1 0\n5 0.2 0.2 "
           "0\n6 1 0 0\n7 0 1 0\n$EndNodes\n"
           "$Elements\n2\n1 2 0 1 2 3\n2 2 0 " +
           second + "\n$EndElements\n";
  };
  CHECK_THAT(refusal("-source 1 -mesh " + ScratchFile(mesh("2 3 5")).path), ContainsSubstring("overlaps"));
  CHECK_THAT(run("-exact x -mesh " + ScratchFile(mesh("6 7 4")).path).warnings,
             ContainsSubstring("share no nodes"));
  CHECK_THAT(
      refusal("-source 1 -boundary_left x<1e-9 -dirichlet_left 0 -mesh " + ScratchFile(mesh("6 7 4")).path),
      ContainsSubstring("separate pieces"));
  CHECK(run("-exact x -mesh " + ScratchFile(mesh("2 3 4")).path).warnings.empty());
}

TEST_CASE("groups are found by name or number, whatever else the file holds") {
  // Sections to skip, an unused node, a line inside, a line in two groups, and Windows line ends.
  std::string text;
  for (const char* line : {"$Comments",
                           "$Nodes are below",
                           "$EndComments",
                           "$MeshFormat",
                           "2.2 0 8",
                           "$EndMeshFormat",
                           "$PhysicalNames",
                           "3",
                           "1 7 \"Hot Side\"",
                           "1 8 \"interface\"",
                           "1 9 \"both\"",
                           "$EndPhysicalNames",
                           "$Nodes",
                           "5",
                           "10 0 0 0",
                           "20 1 0 0",
                           "30 0 1 0",
                           "45 1 1 0",
                           "99 5 5 5",
                           "$EndNodes",
                           "$Elements",
                           "6",
                           "1 1 2 7 1 10 30",
                           "2 1 2 9 1 10 30",
                           "3 1 2 9 2 20 45",
                           "4 1 2 8 3 20 30",
                           "5 2 2 1 1 10 20 30",
                           "6 2 2 2 2 20 30 45",
                           "$EndElements",
                           "$Periodic",
                           "1",
                           "1 2 1",
                           "2",
                           "20 10",
                           "45 30",
                           "$EndPeriodic"}) {
    text.append(line).append("\r\n");
  }
  const ScratchFile file(text);
  const Outcome result =
      run("-dirichlet_hot_side 1 -dirichlet_9 0 -diffusion_1 3 -diffusion_2 3 -mesh " + file.path);
  CHECK_THAT(result.flux_through("Hot Side"), WithinAbs(-3, 1e-11));
  CHECK_THAT(result.flux_through("both"), WithinAbs(0, 1e-11));
  CHECK_THAT(run("-dirichlet_interface 1 -mesh " + file.path).min_u, WithinRel(1, 1e-12));
}

TEST_CASE("distorted cells of degree 1 lose no mass") {
  const ScratchFile file(shuffled_mesh(2, 24, 0.25, 1));
  CHECK_THAT(run("-source 1 -degree 1 -mesh " + file.path).outflow.value_or(NAN), WithinAbs(1, 1e-3));
}

TEST_CASE("a curved ring conducts as the logarithm says, in every file format") {
  const std::string file = GENERATE("ring_41.msh", "ring_41_binary.msh", "ring_40.msh", "ring_22.msh",
                                    "ring_22_binary.msh", "ring_partitioned.msh", "ring_serendipity.msh",
                                    "ring_triangles.msh", "ring_triangles_serendipity.msh");
  CAPTURE(file);
  const Outcome result =
      run("-dirichlet_BORE 1 -dirichlet_outer_skin 0 -degree 5 -probe 1.5,0;1.41421356,1.41421356 -mesh @" +
          file);
  CHECK_THAT(result.measure, WithinRel(0.75 * std::numbers::pi, 1e-5));
  CHECK_THAT(result.flux_through("outer skin"), WithinRel(std::numbers::pi / 2 / std::log(2), 1e-5));
  CHECK_THAT(result.probes[0], WithinAbs(1 - std::log2(1.5), 1e-4));
  CHECK_THAT(result.probes[1], WithinAbs(0, 1e-4));
  CHECK(result.boundary_flux.size() == 3);
}

TEST_CASE("refinement keeps curved geometry and boundary names") {
  const std::string file =
      GENERATE("sleeve_27.msh", "sleeve_20.msh", "sleeve_64.msh", "sleeve_10.msh", "sleeve_35.msh");
  CAPTURE(file);
  const auto runs = study("-dirichlet_bore 1 -dirichlet_2 0 -degree 2 -refine 0,1 -mesh @" + file);
  CHECK(runs[1].cells == 8 * runs[0].cells);
  CHECK_THAT(runs[1].measure, WithinRel(runs[0].measure, 1e-13));
  CHECK_THAT(runs[1].measure, WithinRel(0.75 * std::numbers::pi, 3e-4));
  CHECK_THAT(runs[1].flux_through("bore"), WithinRel(-std::numbers::pi / 2 / std::log(2), 2e-3));
}

TEST_CASE("a mesh file that is cut off anywhere is refused") {
  const std::string bytes =
      read_file(LSFEM_SOURCE_DIR "/tests/data/" +
                std::string(GENERATE("ring_41.msh", "ring_41_binary.msh", "ring_22_binary.msh")));
  for (std::size_t length = 0; length + 2 < bytes.size(); length += 311) {
    const ScratchFile file(bytes.substr(0, length));
    CHECK_THAT(refusal("-source 1 -mesh " + file.path), ContainsSubstring(file.path));
  }
}

TEST_CASE("meshes that cannot be solved on are refused by name") {
  const auto [elements, cause] =
      GENERATE(table<std::string, std::string>({{"1\n1 3 0 1 2 4 3", "tangled"},
                                                {"1\n1 3 0 1 2 3 6", "tangled"},
                                                {"1\n1 110 0 1", "type 110"},
                                                {"2\n1 7 0 1 2 3 4 5\n2 4 0 1 2 3 5", "cannot share faces"},
                                                {"1\n1 15 0 1", "no cells"},
                                                {"1\n1 3 0 1 2 3 9", "node 9"},
                                                {"1\n1 3 0 1 2 3 3", "twice"},
                                                {"99999999999\n1 15 0 1", "announced"}}));
  const ScratchFile file(
      "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 0 1 1\n6 0.8 "
      "0.2 0\n"
      "$EndNodes\n$Elements\n" +
      elements + "\n$EndElements\n");
  CHECK_THAT(refusal("-source 1 -mesh " + file.path), ContainsSubstring(cause));
}

}  // namespace lsfem::detail::testing
