// Bodies of revolution, periodic boundaries, tensors, data in grad u, point sources, and what is reported of
// them.
#include <lsfem/lsfem.hpp>
#include <numbers>

#include "cli/driver.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {
namespace {

using std::numbers::pi;

double named(const Run::Named& values, const std::string& name) {
  const auto found = std::ranges::find(values, name, &Run::Named::value_type::first);
  return found == values.end() ? NAN : found->second;
}

/// Neither even nor odd about any side, so that no Dirichlet or Neumann condition gives it.
constexpr const char* wave = "sin(2*pi*x+1)*exp(y)+y";

}  // namespace

TEST_CASE("a body of revolution has the rates of a plane one, with its axis too") {
  const std::string choice =
      GENERATE(as<std::string>(), "-method auto", "-method ls", "-velocity x,1", "-cell_type simplex",
               "-basis spline", "-diffusion 1+u^2", "-diffusion 1,5", "-robin_xmax 3,exact");
  CAPTURE(choice);
  const auto runs = study("-axisymmetric y -exact cos(2*x)*exp(y) -degree 3 -refine 0,1 " + choice);
  CHECK(known(runs[1].rate_l2) > 3.6);
  CHECK(known(runs[1].rate_flux) > 2.6);
  CHECK(runs[1].warnings.empty());
  CHECK_THAT(runs[1].measure, WithinRel(pi, 1e-12));
  CHECK(runs[1].estimate_is_bound == false);
}

TEST_CASE("a pipe loses the heat of the closed form, about either axis, and has a bound") {
  const Outcome pipe =
      run(GENERATE("-axisymmetric y -lower 0.02,0 -upper 0.1,2 -dirichlet_xmin 100 -dirichlet_xmax 0",
                   "-axisymmetric x -lower 0,20 -upper 2000,100 -mesh_scale 1e-3 -dirichlet_ymin 100 "
                   "-dirichlet_ymax 0") +
          std::string(" -diffusion 50 -integral_energy 50*grad_u^2"));
  const double loss = 2 * pi * 2 * 50 * 100 / std::log(5);
  CHECK_THAT(std::max(pipe.flux_through("xmax"), pipe.flux_through("ymax")), WithinRel(loss, 1e-5));
  CHECK(pipe.estimate_is_bound == true);
  const double error = std::sqrt(named(pipe.integrals, "energy") - 100 * loss);
  CHECK(known(pipe.estimate) >= error);
  CHECK(known(pipe.estimate) < 2 * error);
}

TEST_CASE("a rod cools as Bessel's function does") {
  const double root = 2.404825557695773;  // of J0
  const Outcome rod =
      run("-axisymmetric y -cells 4,1 -dirichlet_xmax 0 -initial 1 -time_end 0.6 -probe 0,0.5");
  CHECK_THAT(rod.probes[0],
             WithinRel(2 / (root * std::cyl_bessel_j(1, root)) * std::exp(-0.6 * root * root), 1e-3));
}

TEST_CASE("periodic sides have the optimal rate with every method and space") {
  const std::string choice =
      GENERATE(as<std::string>(), "-method auto", "-method ls", "-method ls -flux nodal", "-velocity 30,1",
               "-cell_type simplex", "-cell_type simplex -method ls -solver iterative", "-basis spline",
               "-basis spline -method ls -lifting interpolate", "-diffusion 9+u",
               "-map x+0.1*sin(2*pi*x)/2,y*(1+0.1*cos(2*pi*x)) -map_degree 3 -solver iterative");
  CAPTURE(choice);
  const auto runs =
      study(fmt::format("-periodic x -exact {} -degree 3 -cells 8,4 -refine 0,1 {}", wave, choice));
  CHECK(known(runs[1].rate_l2) > 3.6);
  CHECK(known(runs[1].rate_flux) > 2.6);
  CHECK_THAT(runs[1].flux_through("xmin"), WithinRel(-runs[1].flux_through("xmax"), 1e-2));
}

TEST_CASE("one or two cells may be periodic in all directions") {
  const auto [options, directions] =
      GENERATE(table<std::string, std::string>({{"-cells 1", "x"},
                                                {"-cells 1,2", "x,y"},
                                                {"-cells 2,1 -cell_type simplex", "x,y"},
                                                {"-cells 1,1 -method ls", "y,x"}}));
  const Outcome result =
      run(fmt::format("{} -periodic {} -degree 10 -exact sin(2*pi*x+1)", options, directions));
  CHECK(result.l2() < 1e-5);
  const Outcome cube =
      run("-cells 2,1,2 -cell_type simplex -periodic x,y,z -degree 4 -reaction 1 -exact "
          "sin(2*pi*x+1)+cos(2*pi*z)");
  CHECK(cube.l2() < 1e-2);
  CHECK(known(cube.cell_imbalance) < 1e-10);
}

TEST_CASE("periodic splines are smooth across the period, and fast diagonalisation stays exact") {
  const Outcome splines =
      run("-periodic x,y -basis spline -cells 8,6 -degree 4 -method galerkin -reaction 1 -exact "
          "sin(2*pi*x+1)*cos(2*pi*y)");
  CHECK(splines.unknowns == 8 * 6);
  CHECK(splines.linear_iterations <= 2);
  const Outcome cube =
      run(fmt::format("-periodic x,z -cells 3,2,2 -exact {} -diffusion 2,1e-3,50 -robin_ymax 4,exact", wave));
  CHECK(cube.linear_iterations <= 2);
}

TEST_CASE("a sector is periodic under its rotation, and a ring under none") {
  const auto [angle, cells] = GENERATE(table<std::string, std::string>(
      {{"pi/3", "4,4"}, {"pi/3", "4,4 -cell_type simplex"}, {"2*pi", "4,24 -basis spline"}}));
  const Outcome sector =
      run(fmt::format("-lower 1,0 -upper 2,{} -cells {} -map x*cos(y),x*sin(y) -map_degree 4 -periodic "
                      "ymin:ymax -source 0 -exact (x^2+y^2)^3*cos(6*atan2(y,x)+1)/64",
                      angle, cells));
  CHECK(sector.l2() < 5e-3);
  CHECK(sector.warnings.empty());
  const Outcome wedge =
      run("-lower 1,0,0 -upper 2,1,1 -cells 2,2,2 -cell_type simplex -degree 3 -map x*cos(y),x*sin(y),z "
          "-map_degree 3 -periodic y -exact z^2*(x^2+y^2)+sin(2*pi*atan2(y,x)+1)/10");
  CHECK(wedge.l2() < 1e-2);
}

TEST_CASE("a tensor has the optimal rate with every method, and the bound holds") {
  const std::string choice =
      GENERATE(as<std::string>(), "-diffusion 2,1,1,3", "-diffusion 2+x,y/2,y/2,3 -method ls",
               "-diffusion 2,1,1,3 -velocity 50,9", "-diffusion 1+u^2,1,1,3+u -cell_type simplex",
               "-diffusion 1e3,1e-3 -neumann_xmax exact -robin_ymin 1,exact",
               "-diffusion 2,t,t,3 -time_end 1 -time_step 0.25");
  CAPTURE(choice);
  const auto runs = study("-exact sin(2*x+y) -degree 3 -refine 0,1 " + choice);
  CHECK(known(runs[1].rate_l2) > 3.6);
  CHECK(known(runs[1].rate_flux) > 2.6);
  const Outcome full =
      run("-exact sin(2*x+y) -degree 2 -diffusion 2,1,1,3 -integral_error "
          "2*(du_dx-2*cos(2*x+y))^2+2*(du_dx-2*cos(2*x+y))*(du_dy-cos(2*x+y))+3*(du_dy-cos(2*x+y))^2");
  CHECK(full.estimate_is_bound == true);
  CHECK_THAT(known(full.estimate) / std::sqrt(named(full.integrals, "error")), WithinAbs(1.5, 0.5));
}

TEST_CASE("the diffusion may depend on the gradient") {
  const double p = GENERATE(1.5, 3.0, 4.0);
  const double q = p / (p - 1);
  CHECK_THAT(run(fmt::format("-diffusion grad_u^{} -source 1 -cells 16 -probe 0.5", p - 2)).probes[0],
             WithinRel(std::pow(0.5, q) / q, 2e-3));
  const Outcome scherk =
      run("-lower -1 -cells 4,4 -degree 5 -diffusion 1/sqrt(1+du_dx^2+du_dy^2) -source 0 -exact "
          "log(cos(y)/cos(x)) -method " +
          GENERATE(as<std::string>(), "auto", "ls"));
  CHECK(scherk.l2() < 1e-4);
}

TEST_CASE("a point source gives Green's function, with no warning") {
  const std::string choice = GENERATE(as<std::string>(), "-method auto", "-method ls", "-basis spline",
                                      "-degree 2 -cell_type simplex");
  CAPTURE(choice);
  const Outcome green = run("-point_source 0.43,0.57,1 -cells 12,12 -probe 0.05,0.5 " + choice);
  double series = 0;
  for (int n = 1; n < 40; ++n)
    series += 2 * std::sin(n * pi * 0.57) * std::sin(n * pi * 0.5) * std::sinh(n * pi * 0.05) *
              std::sinh(n * pi * 0.57) / (n * pi * std::sinh(n * pi));
  CHECK_THAT(green.probes[0], WithinRel(series, 2e-3));
  CHECK_THAT(known(green.outflow), WithinRel(1, 1e-4));
  CHECK(green.warnings.empty());
}

TEST_CASE("a point source may lie on an insulated side or on the axis, and change in time") {
  const std::string half = "-cells 8,8 -dirichlet 0 -probe 0.5,0.5 -point_source 0,0.5,1 ";
  const double whole = run("-lower -1,0 -cells 16,8 -probe 0.5,0.5 -point_source 0,0.5,2").probes[0];
  CHECK_THAT(run(half + "-neumann_xmin 0").probes[0], WithinRel(whole, 1e-6));
  CHECK_THAT(run(half + "-axisymmetric y -dirichlet 1/(4*pi*sqrt(x^2+(y-0.5)^2))").probes[0],
             WithinRel(1 / (2 * pi), 1e-5));
  CHECK_THAT(run("-cells 6 -point_source 0.3,t;0.9,1 -neumann 0 -time_end 1").integral_u,
             WithinRel(1.5, 1e-4));
  CHECK_THAT(run("-point_source 0.5,0.5,1 -probe 0.51,0.5").warnings, ContainsSubstring("is spread"));
}

TEST_CASE("a point source crosses a periodic interface") {
  const std::string strip = "-cells 8,8 -periodic x -dirichlet 0 -point_source ";
  const Outcome on_interface = run(strip + "0,0.5,1 -probe 0.3,0.5;0.7,0.5");
  const double inside = run(strip + "0.5,0.5,1 -probe 0.2,0.5").probes[0];
  for (const double value : on_interface.probes) CHECK_THAT(value, WithinRel(inside, 1e-7));
}

TEST_CASE("models that cannot be are refused by name") {
  const auto [options, message] = GENERATE(table<std::string, std::string>(
      {{"-axisymmetric y -lower -1,0", "is negative at"},
       {"-axisymmetric y -cells 2,2,2", "must be 2D"},
       {"-axisymmetric y -dirichlet_xmin 0", "takes no condition"},
       {"-axisymmetric y -flux nodal", "-flux nodal"},
       {"-axisymmetric y -periodic x -lower 1,0 -upper 2,1", "along its axis"},
       {"-periodic z", "neither a direction"},
       {"-periodic x,x", "only once"},
       {"-periodic xmin:ymax", "opposite sides"},
       {"-periodic x -dirichlet_xmin 0", "is periodic"},
       {"-periodic x -map x,y^(1+x)", "has no image"},
       {"-periodic x -basis spline -adapt_tolerance 1", "cannot be refined locally"},
       {"-diffusion 1,2,2,1", "positive definite"},
       {"-diffusion 2,1,0,2", "symmetric"},
       {"-diffusion 1,2,3", "3 values"},
       {"-mesh_scale 0", "positive"},
       {"-point_source 0.4,0,1", "where u is given"},
       {"-point_source 0.5,1", "2 coordinates and a strength"},
       {"-point_source 2,0,1", "outside"},
       {"-integral u", "needs a name"},
       {"-capacity 1+grad_u -time_end 1", "gradient"}}));
  CHECK_THAT(refusal(options + " -source 1"), ContainsSubstring(message));
}

TEST_CASE("a program's own options and constants go before those of lsfem and PETSc") {
  const std::string name = GENERATE("periodic", "axisymmetric", "integral", "time", "table", "point", "exact",
                                    "neumann", "flux", "mesh", "adapt", "log", "h");
  const Driver driver =
      driver_for({.kind = lsfem::Program::Kind::nonlinear_convection_diffusion, .options = {{name, "1"}}},
                 [&](System& system) {
                   const Scalar u = system.scalar("u");
                   system.convection_diffusion(u, {.source = system.option(name, u)});
                 });
  CHECK_THAT(study(driver, fmt::format("-{} grad_u*t -param grad_u=2,t=3 -degree 8", name))[0].integral_u,
             WithinRel(6 * torsion_integral, 1e-6));
}

TEST_CASE("a user's system is axisymmetric or periodic with its mesh") {
  const lsfem::Mesh box = lsfem::Mesh::box(lsfem::Session(), {.cells = {3, 3}});
  const lsfem::Vector x = lsfem::position();
  System pipe(
      box.scaled(0.5).axisymmetric(1).periodic("ymin", "ymax"));  // Stokes flow, in velocity and vorticity
  const lsfem::Vector v = pipe.vector("velocity", lsfem::Space::h1);
  const Scalar w = pipe.scalar("vorticity");
  const Scalar p = pipe.scalar("pressure");
  pipe.equation(grad(p) + lsfem::curl({0, 0, w}) - lsfem::Vector(0, 4));
  pipe.equation(w - curl(v)[2]);
  pipe.equation(div(v));
  pipe.fix(v, {0, 0});
  const lsfem::Solution flow = pipe.solve({.degree = 3});
  CHECK_THAT(flow.evaluate(v[1], {0.1, 0.2}), WithinRel(0.24, 1e-8));
  CHECK_THAT(flow.integrate(div(x)), WithinRel(3 * pi / 8, 1e-12));
}

}  // namespace lsfem::detail::testing
