#include <rapidcheck.h>

#include <numbers>

#include <regex>

#include "support/helpers.hpp"

namespace lsfem::detail::testing {

TEST_CASE("results and iteration counts do not depend on units") {
  // In units L of length, U of u and M of diffusion. X, Y and V are the coordinates and u without units.
  const std::string nonlinear = "-diffusion M*(1+V^2) -velocity M/L*V,0 -source M*U/L^2*exp(V)";
  const std::vector<std::string> problems = {
      "-diffusion M -source M*U/L^2*(1+X) -dirichlet_xmin U*Y -robin_xmax 3*M/L,M*U/L -neumann M*U/L",
      "-diffusion M*(1+X) -velocity 3*M/L,M/L -reaction 5*M/L^2 -cell_type simplex -dirichlet_ymin U",
      "-diffusion M -velocity 500*M/L,M/L*X -source M*U/L^2 -dirichlet U*X*Y",
      nonlinear + " -dirichlet_xmin U*Y -neumann_xmax -M*U/L*V^4",
      "-diffusion M -source M*U/L^2*cos(pi*X) -neumann 0 -flux nodal"};
  for (const std::string& problem : problems) {
    std::string text;
    for (const char c : problem)
      text += c == 'X' ? "(x/L)" : c == 'Y' ? "(y/L)" : c == 'V' ? "(u/U)" : std::string(1, c);
    const auto in_units = [&](int length, int value, int diffusion) {
      return run(
          fmt::format("{} -param L=1e{},U=1e{},M=1e{} -cells 3,2 -degree 3 -upper L,0.7*L -probe 0.3*L,0.7*L",
                      text, length, value, diffusion));
    };
    const Outcome plain = in_units(0, 0, 0);
    CAPTURE(problem);
    CHECK(rc::check([&] {
      const auto exponent = [] { return *rc::gen::resize(100, rc::gen::inRange(-9, 10)); };
      const std::array<int, 3> exponents = {exponent(), exponent(), exponent()};
      const Outcome scaled = in_units(exponents[0], exponents[1], exponents[2]);
      RC_ASSERT(std::abs(scaled.probes[0] / std::pow(10, exponents[1]) / plain.probes[0] - 1) < 1e-9);
      RC_ASSERT(std::abs(known(scaled.relative_estimate) / known(plain.relative_estimate) - 1) < 1e-8);
      RC_ASSERT(scaled.method == plain.method);
      RC_ASSERT(scaled.newton_iterations == plain.newton_iterations);
      RC_ASSERT(std::abs(scaled.linear_iterations - plain.linear_iterations) <=
                1 + plain.newton_iterations);  // by rounding
      const std::regex place(R"(near \(.*\))");
      RC_ASSERT(std::regex_replace(scaled.warnings, place, "") ==
                std::regex_replace(plain.warnings, place, ""));
    }));
  }
}

TEST_CASE("dominant convection is solved by gls, and least squares alone warns") {
  const std::string problem = "-velocity 1,0 -source 1 -cells 12,12 -probe 0.4,0.5 -diffusion " +
                              std::string(GENERATE("1e-2", "1e-8"));
  const Outcome result = run(problem);
  CHECK(result.method == "gls");
  CHECK_THAT(result.probes[0], WithinAbs(0.4, 1e-3));
  CHECK_THAT(known(result.imbalance), WithinAbs(0, 1e-12));
  CHECK_THAT(run(problem + " -method ls").warnings, ContainsSubstring("-method gls"));
  CHECK(run("-velocity 19,0 -source 1 -functional scaled").method == "ls");
}

TEST_CASE("dominant and negative reactions are right, and a resonance is no success") {
  CHECK_THAT(run("-diffusion 1e-8 -reaction 1 -source 1 -cells 16 -probe 0.5").probes[0], WithinAbs(1, 1e-4));
  const std::string waves = "-reaction -400 -source 1 -cells 8 -probe 0.5";
  CHECK_THAT(run(waves).probes[0], WithinRel((1 / std::cos(10) - 1) / 400, 1e-3));
  CHECK_THAT(run(waves + " -method ls").warnings, ContainsSubstring("not resolved"));
  CHECK_THAT(refusal("-reaction -pi^2 -source 1 -degree 2 -cells 8", ExitStatus::not_solved),
             ContainsSubstring("singular"));
  CHECK_THAT(refusal("-cells 4,4 -source 1+2*pi^2*u", ExitStatus::not_solved), ContainsSubstring("singular"));
  CHECK_THAT(refusal("-robin x>2,0 -source 1"), ContainsSubstring("must balance"));
  CHECK_THAT(refusal("-reaction -9*pi^2 -source 1 -cells 8", ExitStatus::not_solved),
             ContainsSubstring("singular"));
}

TEST_CASE(
    "problems that amplify their data are right by default, and least squares alone says that it is not") {
  const std::string upstream = "-cells 8,2 -velocity 10,0 -dirichlet_xmax 0 -source 1 -probe 0,0.5";
  CHECK_THAT(run(upstream).probes[0], WithinRel((std::exp(10) - 11) / 100, 1e-4));
  CHECK_THAT(refusal(upstream + " -method ls", ExitStatus::not_solved), ContainsSubstring("-method gls"));
  CHECK_THAT(run("-cells 4 -degree 2 -velocity 4 -dirichlet_xmax 0 -source 1 -probe 0").probes[0],
             WithinRel((std::exp(4) - 5) / 16, 0.02));
  CHECK_THAT(run("-reaction 1e-10 -neumann 0 -source 1e-10+cos(pi*x)").integral_u, WithinAbs(1, 1e-4));
  CHECK_THAT(refusal("-cells 8 -source 1 -velocity u -dirichlet_xmax 12", ExitStatus::not_solved),
             ContainsSubstring("no solution"));
}

TEST_CASE("Newton's method does not jump over a pole of the data") {
  CHECK(run("-cells 32 -source -1000*u/(0.1+u) -dirichlet 1").min_u > -1e-6);
}

TEST_CASE("a jump of a million is exact along and across layers") {
  const std::string ends = " -dirichlet_xmin 1 -dirichlet_xmax 0 -degree 2";
  CHECK_THAT(run("-diffusion if(y<0.5,1,1e6)" + ends).flux_through("xmax"), WithinRel(500000.5, 1e-9));
  CHECK_THAT(run("-diffusion if(x<0.5,1,1e6)" + ends).flux_through("xmax"), WithinRel(2 / (1 + 1e-6), 1e-9));
  CHECK_THAT(
      run("-diffusion if(max(abs(x-0.5),abs(y-0.5))<0.25,1e6,1) -source 1 -cells 16,16 -degree 3").integral_u,
      WithinAbs(0.032277, 2e-5));
}

TEST_CASE("Robin conditions hold from nearly insulated to nearly fixed") {
  const double transfer = GENERATE(1e-9, 1e-3, 1.0, 1e4, 1e12);
  for (const Outcome& result : study(fmt::format(
           "-source 1 -robin_xmin {0},0 -robin_xmax {0},0 -probe 0.5,0.5 -method ls,gls,galerkin -degree 2",
           transfer))) {
    CHECK_THAT(result.probes[0], WithinRel(0.5 / transfer + 0.125, 1e-6));
    CHECK_THAT(result.flux_through("xmin"), WithinRel(0.5, 1e-3));
  }
}

TEST_CASE("pure Neumann problems have mean zero, or are refused") {
  const Outcome result = run("-source cos(pi*x) -neumann 0 -degree 6 -probe 0,0.5");
  CHECK_THAT(result.probes[0], WithinAbs(std::pow(std::numbers::pi, -2), 1e-8));
  CHECK_THAT(result.integral_u, WithinAbs(0, 1e-14));
  CHECK(run("-exact 5+cos(pi*x)*y^2 -velocity 1,x -neumann exact -degree 6").l2() < 1e-8);
  CHECK_THAT(refusal("-source 1 -neumann 0"), ContainsSubstring("must balance"));
  CHECK_THAT(refusal("-source x-0.5 -velocity 5,0 -neumann 0"), ContainsSubstring("must balance"));
}

TEST_CASE("data that jump at a corner are averaged there") {
  const Outcome result = run("-dirichlet_ymax 1 -dirichlet 0 -cells 8,8 -probe 0.5,0.5;0,1;0.5,0.75");
  CHECK_THAT(result.probes[0], WithinAbs(0.25, 1e-10));  // by symmetry
  CHECK_THAT(result.probes[1], WithinAbs(0.5, 1e-13));
  CHECK_THAT(result.probes[2], WithinAbs(0.5405292183, 1e-3));
}

TEST_CASE("very thin cells are solved") {
  const std::string film =
      "-source 1 -upper 1e5,1 -cells 10,8 -degree 3 -cell_type simplex -dirichlet_ymin 0 -dirichlet_ymax 0 "
      "-probe 5e4,0.5";
  CHECK_THAT(run(film).probes[0], WithinRel(0.125, 1e-8));
}

TEST_CASE("Newton's method needs no guess") {
  const auto [options, value, tolerance] = GENERATE(table<std::string, double, double>(
      {{"-diffusion u -dirichlet_xmin 1 -dirichlet_xmax 2 -cells 4 -degree 8", std::sqrt(2.5), 1e-8},
       {"-diffusion exp(u) -dirichlet_xmin 0 -dirichlet_xmax 5 -cells 32 -map x^2 -degree 6",
        std::log((1 + std::exp(5)) / 2), 1e-6},
       {"-neumann_xmin 1000 -neumann_xmax -1.3*(u-300)^1.25 -cells 2", 800 + std::pow(1000 / 1.3, 0.8),
        1e-10},
       {"-diffusion 1+1.5*sqrt(u) -source 16 -cells 32", 1, 1e-4},
       {"-diffusion u -source 1 -cells 32", 0.5, 1e-3},
       {"-source 1e4 -diffusion 10 -neumann -5.67e-8*u^4 -cells 2", std::pow(5e3 / 5.67e-8, 0.25) + 125,
        1e-9},
       {"-source -10*sinh(10*u) -dirichlet_xmin 0 -dirichlet_xmax 1 -cells 64 -map 1-(1-x)^3 -degree 6",
        0.002659020490, 1e-7},  // Troesch
       {"-diffusion 1e-4 -velocity u -dirichlet_xmin 1.1 -dirichlet_xmax -1 -cells 64", 1.1, 1e-9}}));
  CAPTURE(options);
  const Outcome result = run(options + " -probe 0.5");
  CHECK_THAT(result.probes[0], WithinRel(value, tolerance));
  CHECK_THAT(known(result.imbalance), WithinAbs(0, 1e-3));
}

TEST_CASE("a minimum of the functional past Bratu's fold is no solution") {
  const std::string method = GENERATE("auto", "ls");
  CHECK_THAT(run("-source 3.5*exp(u) -cells 8 -probe 0.5 -method " + method).probes[0],
             WithinAbs(1.085158948, 1e-5));
  CHECK_THAT(refusal("-source 3.52*exp(u) -cells 8 -method " + method, ExitStatus::not_solved),
             ContainsSubstring("no solution"));
  CHECK_THAT(
      run("-source exp(u) -initial 4*sin(pi*x) -cells 8 -degree 6 -probe 0.5 -method " + method).probes[0],
      WithinAbs(4.091467246, 1e-6));
}

TEST_CASE("a mesh that is too coarse is pointed out") {
  const auto runs = study("-exact sin(9*x)*sin(7*y) -cells 2,2 -degree 2");
  CHECK_THAT(runs[0].warnings, ContainsSubstring("too coarse"));
  CHECK(run("-exact sin(9*x)*sin(7*y) -degree 6").warnings.empty());
}

}  // namespace lsfem::detail::testing
