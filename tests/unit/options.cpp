#include "base/parallel.hpp"
#include "cli/command_line.hpp"
#include "cli/option_table.hpp"
#include "support/helpers.hpp"
#include "support/transport.hpp"

namespace lsfem::detail::testing {
namespace {

using Words = std::vector<std::string>;

Words prepared(const Words& words) {
  const OptionTable table = option_table(testing::transport());
  CommandLine line(table);
  line.add_arguments(words);
  Words pairs;
  for (const auto& [name, value] : line.values()) pairs.push_back(fmt::format("{}={}", name, value));
  return pairs;
}

}  // namespace

TEST_CASE("a value may start with a minus, but no word may be left over", "[serial]") {
  CHECK(prepared({"-source", "-x^2", "-lower", "-1,-1", "-reaction", "-eps"}) ==
        Words{"lower=-1,-1", "reaction=-eps", "source=-x^2"});
  CHECK(prepared({"-source", "-degree", "2", "--cells", "3"}) == Words{"cells=3", "degree=2", "source="});
  CHECK_THAT(refusal([] { prepared({"-source", "1", "+", "x"}); }), ContainsSubstring("quotes"));
}

TEST_CASE("constants merge by name, and YAML nests them, points and regions", "[serial]") {
  CHECK(prepared({"-param", "a=1,b=2*a", "-param", "c=5,a=c,d=b"}) == Words{"param=c=5,a=c,b=2*a,d=b"});
  CHECK(prepared({"-param", "L=1,h=L/2", "-param", "h=0.1,L=10*h"}) == Words{"param=h=0.1,L=10*h"});
  CHECK(prepared({"-options_string_yaml",
                  "{param: {h: 25, T: 2*h}, probe: [[1, 2], [3, 4]], source: {a b: T}}", "-param", "h=5"}) ==
        Words{"param=h=5,T=2*h", "probe=1,2;3,4", "source_a_b=T"});
}

TEST_CASE("a map that closes a ring is warned of") {
  CHECK_THAT(run("-source 1 -lower 1,0 -upper 2,2*pi -cells 2,24 -map x*cos(y),x*sin(y)").warnings,
             ContainsSubstring("touch itself"));
}

TEST_CASE("guards in data, and maps that come close to themselves, are not warned of") {
  const std::string options =
      GENERATE(as<std::string>(), "-source if(x>0,x*log(x),0)", "-source if(x==0,1,sin(x)/x)",
               "-source 1 -diffusion if(y<0.5,1,if(y<=1,2,3))",
               "-source 1 -degree 1 -cells 2,100 -map (1+0.9*x+3*y)*cos(6*pi*y),(1+0.9*x+3*y)*sin(6*pi*y)");
  CHECK_THAT(run(options).warnings, !ContainsSubstring("feature") && !ContainsSubstring("touch"));
}

TEST_CASE("physical names without elements are not given to the geometric entities") {
  const ScratchFile mesh(
      "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n0 1 \"right\"\n$EndPhysicalNames\n"
      "$Nodes\n2\n1 0 0 0\n2 1 0 0\n$EndNodes\n$Elements\n3\n1 15 2 0 1 1\n2 15 2 0 2 2\n3 1 2 0 1 1 "
      "2\n$EndElements\n");
  CHECK_THAT(refusal("-dirichlet_right 1 -mesh " + mesh.path), ContainsSubstring("right"));
  const std::string warnings = run("-dirichlet_2 1 -mesh " + mesh.path).warnings;
  CHECK((Communicator().rank() > 0 || warnings.find("-save_all") != std::string::npos));
}

TEST_CASE("bad input is refused with the option and the cause") {
  const auto [options, cause] =
      GENERATE(table<std::string, std::string>({{"-source log(x-0.5)", "-source is not a finite number at ("},
                                                {"-diffusion x-0.5", "-diffusion must be positive"},
                                                {"-diffusion x-0.001", "-diffusion must be positive"},
                                                {"-dirichlet_xmin 1/x", "-dirichlet_xmin is not a finite"},
                                                {"-exact sqrt(x-0.9)", "-exact is not a finite"},
                                                {"-source z", "the domain is 2D"},
                                                {"-velocity 1", "needs 2 values"},
                                                {"-probe 2,2", "outside the domain"},
                                                {"-probe 0.5", "-probe"},
                                                {"-degree 65", "1 to 64"},
                                                {"-degree 11 -cell_type simplex", "up to 10"},
                                                {"-adapt_tolerance 1e-3 -basis spline", "splines"},
                                                {"-cells 2 -adapt_max_unknowns 5", "already"},
                                                {"-initial_file @ring_41.msh", "-initial_file"},
                                                {"-gls_delta 0", "positive"},
                                                {"-degree 2.5", "whole number"},
                                                {"-cells 0,1", "-cells"},
                                                {"-cells 2,2,2,2", "-cells"},
                                                {"-cells 100000,100000,100000", "-cells"},
                                                {"-upper 1,0", "-upper"},
                                                {"-upper 1,1,1", "-upper"},
                                                {"-map abs(x-0.5),y", "folded"},
                                                {"-map x,0", "-map"},
                                                {"-map x*cos(y),x*sin(y)", "singular on a side"},
                                                {"-basis spline -lifting hpk", "p >= 2k - 1"},
                                                {"-basis spline -degree 16", "1 to 15"},
                                                {"-continuity 1", "-basis spline"},
                                                {"-basis spline -continuity 4", "degree above"},
                                                {"-basis spline -mesh @ring_41.msh", "-basis spline needs"},
                                                {"-dirichlet_xmn 0", "did you mean 'xmin'"},
                                                {"-dirichlet exact", "-exact"},
                                                {"-dirichlet 0 -neumann 1", "both apply"},
                                                {"-dirichlet_xmin 0 -neumann_xmin 1", "same facets"},
                                                {"-dirichlet u", "-dirichlet"},
                                                {"-robin 1", "two values"},
                                                {"-flux rt", "hdiv, nodal"},
                                                {"-functional plain -diffusion 1+x", "constant"},
                                                {"-mesh @ring_41.msh -cells 2,2", "contradicts"},
                                                {"-mesh @absent.msh", "absent.msh"},
                                                {"-diffusion_steel 2", "names no region"},
                                                {"-boundary_top y>2", "no boundary facet"},
                                                {"-output @absent/out.h5", "cannot write"},
                                                {"-mesh @ring_41.msh -summary @ring_41.msh", "overwrite"}}));
  CAPTURE(options);
  CHECK_THAT(refusal(options), ContainsSubstring(cause));
}

TEST_CASE("boundary without a condition is exact, or insulated, or zero") {
  CHECK(run("-exact x*y -neumann_xmin exact -degree 2").l2() < 1e-12);
  CHECK_THAT(run("-source 1 -dirichlet_xmin 0 -probe 1,0").probes[0], WithinAbs(0.5, 1e-12));
  CHECK(run("-source 1 -probe 1,0.5").probes[0] == 0);
}

}  // namespace lsfem::detail::testing
