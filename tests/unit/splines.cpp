#include <numbers>

#include "base/read_file.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {

using std::numbers::pi;

TEST_CASE("refined and elevated NURBS hold their geometry, and the solver the linear functions", "[slow]") {
  const auto [file, measure] = GENERATE(table<std::string, double>({{"ring_v06.txt", 0.75 * pi},
                                                                    {"disc_v21.txt", pi},
                                                                    {"two_rings_v07.txt", 1.5 * pi},
                                                                    {"wedge_v21.txt", pi / 2}}));
  CAPTURE(file);
  for (const Outcome& fit : study("-function 1+x-2*y -cells 3 -degree 2,5 -continuity 0,1 -projection "
                                  "llsq_weighted,llsq,lsq,interpolate,hpk,skew_s,skew_t -mesh @" +
                                  file)) {
    CAPTURE(fit.projection, fit.degree, fit.continuity);
    CHECK(fit.l2() < 1e-11);
    CHECK_THAT(fit.measure, WithinRel(measure, 1e-9));
  }
  CHECK(run("-exact 1+x-2*y -cells 3 -degree 3 -flux nodal -mesh @" + file).l2() <
        1e-7);  // but for the quadrature
}

TEST_CASE("every method and flux converges on splines, across interfaces and at collapsed sides") {
  const std::string domain =
      GENERATE(as<std::string>(), "-basis spline -cells 4,4 -neumann_xmax exact -robin_ymin 2,exact",
               "-basis spline -cells 6,5 -map x+x^2,y",
               "-basis spline -cells 8,8 -continuity 1 -map x+0.1*sin(2*y),y+0.2*x^2",
               "-mesh @ring_v06.txt -cells 18 -neumann_2 exact", "-mesh @two_rings_v07.txt -cells 8",
               "-mesh @disc_v21.txt -cells 6", "-mesh @repeated_v21.txt -cells 6",
               "-mesh @two_rings_v07.txt -basis lagrange -cells 6");
  const std::string method =
      GENERATE(as<std::string>(), "-method ls", "-flux nodal", "-method gls", "-method galerkin");
  CAPTURE(domain, method);
  CHECK(observed_rate(study(fmt::format("-exact exp(x)*sin(y) -velocity 0.3,0.1 -degree 3 -refine 0,1 {} {}",
                                        domain, method)),
                      &Run::error_l2) > 3.7);
}

TEST_CASE("patches meet in any orientation") {
  const Outcome layers =
      run("-mesh @two_rings_v07.txt -diffusion_1 50 -diffusion_2 0.05 -dirichlet_1 1 -dirichlet_2 0 -degree "
          "5 -probe 0,1.5");
  CHECK_THAT(layers.flux_through("2"), WithinRel(pi / (std::log(1.5) / 50 + std::log(2 / 1.5) / 0.05), 1e-7));
  CHECK(layers.warnings.empty());
  const Outcome solid =
      run("-mesh @wedge_v21.txt -cells 2 -degree 4 -source 4 -dirichlet_1 0 -probe 0,0,0.5;-0.3,0.4,1");
  CHECK_THAT(solid.probes[0], WithinAbs(1, 1e-3));
  CHECK_THAT(solid.probes[1], WithinAbs(0.75, 1e-3));
  CHECK_THAT(refusal("-mesh @two_rings_v07.txt -source 1 -cells 2,3"), ContainsSubstring("conform"));
}

TEST_CASE("the solution keeps its rate with each lifting") {
  const std::string lifting =
      GENERATE("llsq_weighted", "llsq", "lsq", "interpolate", "hpk", "skew_s", "skew_t");
  const std::string space =
      GENERATE(as<std::string>(), "-mesh @ring_v06.txt -cells 8 -continuity 1", "-cells 4,4",
               "-cells 4,4 -cell_type simplex", "-cells 5,5,1 -basis spline -continuity 1");
  CAPTURE(lifting, space);
  CHECK(observed_rate(
            study(fmt::format("-exact exp(x)*sin(y) -degree 3 -refine 0,1 -lifting {} {}", lifting, space)),
            &Run::error_l2) > 3.6);
}

TEST_CASE("fast diagonalisation serves a patch of splines") {
  const auto [options, most] = GENERATE(table<std::string, int>(
      {{"-basis spline -cells 12,9 -degree 5 -map x^2,y -neumann_xmin 1 -dirichlet 0", 5},
       {"-basis spline -cells 5,6,7 -degree 2", 6},
       {"-mesh @ring_v06.txt -cells 32 -degree 3", 45}}));
  CAPTURE(options);
  const Outcome iterated = run("-source 1+x -solver iterative " + options);
  CHECK(iterated.linear_iterations <= most);
  CHECK_THAT(iterated.integral_u, WithinRel(run("-source 1+x -solver direct " + options).integral_u, 1e-10));
}

TEST_CASE("nonlinear and convective problems need nothing special on splines", "[slow]") {
  CHECK_THAT(run("-basis spline -source 6*exp(u) -cells 16,16 -degree 5 -probe 0.5,0.5").probes[0],
             WithinAbs(0.7971090628, 1e-6));
  CHECK_THAT(
      run("-basis spline -diffusion 1e-6 -velocity 1,0 -source 1 -cells 40,40 -degree 3 -probe 0.4,0.5")
          .probes[0],
      WithinAbs(0.4, 1e-3));
}

TEST_CASE("a header is read by its version, and a damaged geometry is refused") {
  const std::string patch = "PATCH 1\n1 1\n2 2\n0 0 1 1\n0 0 1 1\n0 4 0 4\n0 0 6 6\n";
  CHECK_THAT(
      run("-source 1 -mesh " + ScratchFile("# nurbs mesh v.2.1\n2 2 1\n" + patch + "2 2 2 2\n").path).measure,
      WithinRel(6, 1e-13));
  const auto refused = [](const std::string& text) {
    return refusal("-source 1 -mesh " + ScratchFile(text).path);
  };
  CHECK_THAT(refused("# nurbs mesh v.0.7\n2 2 1\n" + patch + "2 2 2 2\n"),
             ContainsSubstring("cut off"));  // two patches
  CHECK_THAT(refused("2 2 1\n" + patch + "2 2 2 2\n"), ContainsSubstring("different things"));
  CHECK_THAT(refused("2 1\n" + patch + "2 2 0 2\n"), ContainsSubstring("positive"));

  const std::string whole = read_file(LSFEM_SOURCE_DIR "/tests/data/two_rings_v07.txt");
  for (std::size_t length = 20; length < whole.find("SUBDOMAIN 2"); length += 37)
    CHECK_THAT(refused(whole.substr(0, length)), ContainsSubstring("line"));
}

TEST_CASE("boundary data that a local fit magnifies are fitted globally") {
  const std::string data =
      GENERATE(as<std::string>(), "-dirichlet abs(x-0.3)", "-dirichlet_ymax 0 -neumann_ymin abs(x-0.3)");
  const std::string problem = "-map x*(1+x)/2,y -cells 12,4 -probe 0.5,0.5 -method ls " + data;
  const auto smooth = run(problem + " -basis spline -degree 10");
  CHECK_THAT(smooth.warnings, ContainsSubstring("fitted by lsq"));
  CHECK_THAT(smooth.probes[0], WithinRel(run(problem + " -degree 6").probes[0], 1e-3));
  CHECK(std::abs(known(smooth.imbalance)) < 1e-3);
}

TEST_CASE("splines say where they cannot be trusted") {
  CHECK(run("-basis spline -cells 4,4 -degree 14 -exact 1+x*y").l2() < 1e-9);
  CHECK_THAT(run("-basis spline -cells 8,2 -degree 8 -dirichlet abs(x-0.3) -lifting llsq").warnings,
             ContainsSubstring("use -lifting lsq"));
  const std::string part = "-basis spline -boundary_hot y<1e-9&&x<0.5 -dirichlet_hot 1 -dirichlet_ymax 0";
  CHECK_THAT(run(part).warnings, ContainsSubstring("within a side"));
  CHECK_THAT(run(part + " -continuity 0").warnings, !ContainsSubstring("within a side"));
  CHECK_THAT(
      run("-function abs(x-0.5) -basis spline -cells 8 -degree 5 -continuity 2 -projection hpk").warnings,
      ContainsSubstring("exceeds the bound"));
  CHECK_THAT(
      refusal(fmt::format("-mesh {}/tests/data/wedge_v21.txt -source 1 -quadrature gll", LSFEM_SOURCE_DIR)),
      ContainsSubstring("use gauss"));
}

}  // namespace lsfem::detail::testing
