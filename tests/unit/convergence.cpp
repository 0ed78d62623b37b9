#include "support/helpers.hpp"

namespace lsfem::detail::testing {

TEST_CASE("errors fall at the optimal rates", "[slow]") {
  const std::string problem =
      GENERATE(as<std::string>(), "-exact exp(x)*sin(5*x) -cells 8 -velocity 2",
               "-exact exp(x)*sin(pi*y) -cells 4,4 -diffusion 1+x*y -velocity 2*y,-x -reaction 3 "
               "-neumann_xmax exact -robin_ymin 2,exact",
               "-exact exp(x)*sin(pi*y) -cells 8,8 -velocity u,u^2 -diffusion 2+u/2",
               "-exact exp(x)*sin(y)*cos(2*z) -cells 2,2,2",
               "-exact exp(x)*sin(pi*y) -cells 4,4 -cell_type simplex -velocity 1,x -neumann_xmax exact "
               "-robin_ymin 2,exact");
  const int degree = GENERATE(1, 2, 3);
  CAPTURE(problem, degree);
  const auto runs =
      study(fmt::format("{} -degree {} -refine {}", problem, degree, degree == 1 ? "2,3" : "0,1"));
  CHECK(observed_rate(runs, &Run::error_l2) > degree + 0.8);
  CHECK(observed_rate(runs, &Run::error_h1) > degree - 0.1);
  CHECK(observed_rate(runs, &Run::error_flux) > degree - 0.15);
  CHECK(observed_rate(runs, &Run::estimate) > degree - 0.15);
}

TEST_CASE("Galerkin, gls and tetrahedra converge at their rates") {
  const auto [options, rate] = GENERATE(table<std::string, double>(
      {{"-method galerkin -cells 4,4 -degree 3", 3.9},
       {"-method galerkin -cells 4,4 -degree 2 -velocity u,1", 2.9},
       {"-cells 4,4 -degree 3 -diffusion 1e-8 -velocity 1,0.5", 3.5},
       {"-cells 4,4 -degree 3 -diffusion 1e-6 -velocity 2+u,1 -cell_type simplex", 3.5},
       {"-cells 3,3,3 -degree 2 -cell_type simplex", 2.8}}));
  CAPTURE(options);
  CHECK(observed_rate(study("-exact exp(x)*sin(2*y) -refine 0,1 " + options), &Run::error_l2) > rate);
}

TEST_CASE("every flux, quadrature, functional and lifting keeps the rate") {
  const std::string choice = GENERATE(
      as<std::string>(), "-flux nodal", "-quadrature gll", "-flux nodal -quadrature gll", "-functional plain",
      "-functional plain -flux nodal", "-lifting llsq", "-lifting lsq", "-lifting interpolate");
  CAPTURE(choice);
  const auto runs = study(
      "-exact exp(x)*sin(pi*y) -diffusion 0.5 -velocity 1,x -neumann_xmin exact -cells 4,4 -degree 3 -refine "
      "0,1 " +
      choice);
  CHECK(observed_rate(runs, &Run::error_l2) > 3.8);
  CHECK(runs.back().l2() < 2e-5);
}

TEST_CASE("default tolerances reach 1e-11") {
  const std::string options =
      GENERATE(as<std::string>(), "-cells 1,1 -degree 14", "-cells 1,1 -degree 64", "-cells 24,24 -degree 7",
               "-cells 12,12 -degree 8 -solver direct", "-cells 2,2 -degree 12 -velocity u,u^2",
               "-cells 3,3 -degree 12 -map x+0.2*x*y,y-0.1*x*y -diffusion 1+x");
  CAPTURE(options);
  const Outcome result = run("-exact exp(x)*sin(pi*y) " + options);
  CHECK(result.l2() < 1e-11);
  CHECK(known(result.error_flux) < 1e-9);
}

TEST_CASE("one GLL element has the errors of an independent implementation") {
  const auto runs = study(
      "-exact exp(x)*sin(pi*y) -cells 1,1 -degree 4,8 -flux nodal -quadrature gll -lifting interpolate");
  CHECK_THAT(runs[0].l2(), WithinRel(1.709e-3, 1e-3));
  CHECK_THAT(runs[1].l2(), WithinRel(9.332e-8, 1e-3));
}

TEST_CASE("the torsion of a square bar has its series values") {
  const Outcome result = run("-source 1 -cells 4,4 -degree 8 -probe 0.5,0.5;1,0.3;0,0");
  CHECK_THAT(result.probes[0], WithinAbs(torsion_centre, 1e-8));
  CHECK(result.probes[1] == 0);
  CHECK(result.probes[2] == 0);
  CHECK_THAT(result.integral_u, WithinAbs(torsion_integral, 1e-8));
  CHECK_THAT(result.max_u, WithinAbs(torsion_centre, 1e-8));
  CHECK_THAT(result.flux_through("ymax"), WithinAbs(0.25, 1e-6));
  CHECK(result.unknowns == 33 * 33 + 2 * 33 * 32);
  CHECK(result.warnings.empty());
}

TEST_CASE("Neumann data hold on curved and oblique boundaries, with either flux") {
  const std::string flux = GENERATE("hdiv", "nodal");
  const auto runs = study(
      "-exact exp(x)*sin(y) -lower 1,0 -upper 2,1 -map x*cos(y),x*sin(y) -map_degree 4 -dirichlet_xmin exact "
      "-neumann exact -degree 3 -refine 0,1 -flux " +
      flux);
  CHECK(observed_rate(runs, &Run::error_l2) > 3.7);
  CHECK_THAT(runs.back().measure, WithinRel(1.5, 1e-9));
}

TEST_CASE("the liftings are the fits that they are named after") {
  // Degree 1 on the edge y = 0, cut at x = 1/4, with the data x^2. On [a, b] the local fit is the
  // interpolant less (b - a)^2 / 6.
  const auto at_cut = [](const std::string& lifting) {
    return run("-cells 2,1 -map x^2,y -degree 1 -dirichlet_ymin x^2 -probe 0.25,0 -lifting " + lifting)
               .probes[0] -
           1.0 / 16;
  };
  const double left = -1.0 / 16 / 6;
  const double right = -9.0 / 16 / 6;
  CHECK_THAT(at_cut("interpolate"), WithinAbs(0, 1e-14));
  CHECK_THAT(at_cut("llsq"), WithinAbs((left + right) / 2, 1e-14));
  CHECK_THAT(at_cut("llsq_weighted"), WithinAbs(left / 4 + 3 * right / 4, 1e-14));
  // From the normal equations: on two cells, the global fit has the weighted average there too.
  CHECK_THAT(at_cut("lsq"), WithinAbs(left / 4 + 3 * right / 4, 1e-14));
  const auto at_end = [](const std::string& lifting) {
    return run("-cells 2,1 -map x^2,y -degree 1 -dirichlet_ymin x^2 -probe 0,0 -lifting " + lifting)
        .probes[0];
  };
  CHECK_THAT(at_end("llsq"), WithinAbs(left, 1e-14));
  CHECK_THAT(at_end("lsq"), WithinAbs(left - 3 * (right - left) / 8, 1e-14));
}

}  // namespace lsfem::detail::testing
