#include <fmt/format.h>

#include "lsfem/lsfem.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {
namespace {

/// With H = 2 on x = 1 / 2: the slope across is the same on both sides, and the jump is that over H.
const std::string stepped = "-contact_midx 2 -exact (exp(x)+if(x<0.5,0,exp(0.5)/2))*cos(2*y) ";
/// The test must not be asked on the contact itself, so no side has Dirichlet data.
const std::string sides = "-neumann exact -robin_xmin 3,exact ";

}  // namespace

TEST_CASE("a contact is a resistance in series") {
  const auto [dimension, cutting] =
      GENERATE(std::pair(1, Cutting::none), std::pair(2, Cutting::some), std::pair(3, Cutting::all));
  const ScratchFile file(shuffled_mesh(dimension, 2, 0, 5, cutting, true));
  const std::string rest = dimension == 1 ? "" : dimension == 2 ? ",0.3" : ",0.3,0.6";
  for (const auto& [conductance, solver] :
       {std::pair(1e-7, "direct"), {2.0, "iterative"}, {1e5, "direct"}, {1e15, "direct"}}) {
    const double flux = 1 / (1 + 1 / conductance);
    for (const Outcome& result :
         study(fmt::format("-mesh {0} -degree 2 -dirichlet_xmin 1 -dirichlet_xmax 0 -contact_midx {1} -probe "
                           "0.25{2};0.75{2} -method auto,ls,gls,galerkin -solver {3}",
                           file.path, conductance, rest, dimension == 1 ? "direct" : solver))) {
      CHECK_THAT(result.probes[0], WithinRel(1 - flux / 4, 1e-8));
      CHECK_THAT(result.probes[1], WithinRel(flux / 4, 1e-6));
      CHECK_THAT(result.flux_through("midx"), WithinRel(flux, 1e-6));
      CHECK(result.warnings.empty());
    }
  }
}

TEST_CASE("a contact keeps the rates, the balance and the bound") {
  const ScratchFile file(shuffled_mesh(2, 2, 0, 6, Cutting::some, true));
  const std::string problem = stepped + sides + "-degree 2 -refine 1,2 -mesh " + file.path;
  const auto runs = study(problem);
  CHECK_THAT(observed_rate(runs, &Run::error_l2), WithinAbs(3, 0.2));
  CHECK_THAT(observed_rate(runs, &Run::error_flux), WithinAbs(2, 0.2));
  CHECK(runs[1].estimate_is_bound.value_or(false));
  CHECK(known(runs[1].estimate) > known(runs[1].error_h1));
  CHECK(known(runs[1].estimate) < 2.5 * known(runs[1].error_h1));
  CHECK(known(runs[1].cell_imbalance) < 1e-12);
  for (const char* method : {"ls", "gls"})
    CHECK_THAT(observed_rate(study(problem + " -velocity 0,1 -method " + method), &Run::error_l2),
               WithinAbs(3, 0.25));
}

// With constant Dirichlet data, the error's energy is what Galerkin's method lacks of the integral of f u.
TEST_CASE("the bound holds where contacts cross, and where one ends inside") {
  const ScratchFile file(shuffled_mesh(2, 4, 0, 7, Cutting::some, true));
  const std::string contacts =
      GENERATE(as<std::string>(), "-contact_midx 0.1 -contact_midy 50*(1+x)", "-contact_half 0.5");
  const std::string problem =
      contacts + " -source 2*y -integral_work 2*y*u -dirichlet_xmin 0 -mesh " + file.path;
  const Outcome coarse = run(problem + " -degree 2");
  const double error =
      std::sqrt(run(problem + " -degree 8").integrals[0].second - coarse.integrals[0].second);
  CHECK(known(coarse.estimate) > error);
  CHECK(known(coarse.estimate) < 3 * error);
  CHECK_THAT(coarse.flux_through("xmin"), WithinRel(1, 1e-10));
}

TEST_CASE("Dirichlet data may jump where u does") {
  const ScratchFile file(shuffled_mesh(GENERATE(2, 3), 2, 0, 5, Cutting::some, true));
  for (const Outcome& result :
       study("-contact_midx 2 -exact x+y+0.5*(x>0.5) -degree 2 -lifting llsq_weighted,interpolate -mesh " +
             file.path)) {
    CHECK(result.l2() < 1e-12);
    CHECK(known(result.estimate) < 1e-10);
    CHECK(result.warnings.empty());
  }
}

// With constant Dirichlet data, the error's energy is what Galerkin's method lacks of the integral of f u.
TEST_CASE("a crack insulates however small its conductance is") {
  const ScratchFile file(shuffled_mesh(2, 4, 0, 7, Cutting::some, true));
  const auto with = [&](const std::string& conductance, int degree) {
    return run(
        fmt::format("-mesh {} -dirichlet_xmin 0 -dirichlet_xmax 0 -source x*exp(y) -integral_work x*exp(y)*u "
                    "-contact_midx {} -degree {}",
                    file.path, conductance, degree));
  };
  const Outcome weak = with("1e-8", 2);
  for (const double conductance : {1e-14, 1e-20, 1e-200}) {
    const Outcome result = with(fmt::format("{}", conductance), 2);
    CHECK_THAT(result.flux_through("midx") / conductance, WithinRel(weak.flux_through("midx") / 1e-8, 1e-2));
    CHECK_THAT(known(result.estimate), WithinRel(known(weak.estimate), 1e-4));
    CHECK(result.warnings.empty());
  }
  const std::string ending = "1e-20+(y>0.43)";  // within a facet
  const Outcome coarse = with(ending, 2);
  const double error = std::sqrt(with(ending, 8).integrals[0].second - coarse.integrals[0].second);
  CHECK(known(coarse.estimate) > error);
  CHECK(known(coarse.estimate) < 5 * error);
}

TEST_CASE("multigrid does not feel a contact's conductance") {
  const ScratchFile file(shuffled_mesh(3, 4, 0, 8, Cutting::none, true));
  for (const double conductance : {1e-5, 1e6}) {
    const Outcome result =
        run(fmt::format("-mesh {} -degree 3 -source 1+y -dirichlet_xmin 0 -contact_midx {} -solver iterative",
                        file.path, conductance));
    CHECK(result.linear_iterations < 20);
    CHECK(result.flux_iterations.value_or(100) < 60);
    CHECK_THAT(result.flux_through("midx"), WithinRel(-0.75, 1e-6));
  }
}

TEST_CASE("a program has contacts and point sources, in time and with data in u") {
  const ScratchFile file(shuffled_mesh(1, 4, 0, 9, Cutting::none, true));
  const lsfem::Mesh mesh = lsfem::Mesh::read(lsfem::Session(), file.path);
  SECTION("two good conductors level out as exp(-4 times the integral of H)") {
    lsfem::System system(mesh);
    const Scalar u = system.scalar("u");
    std::ignore = system.convection_diffusion(u, {.diffusion = 1e6});
    system.leave_open(lsfem::Boundary::all());
    system.contact(system.time() + 1, "midx");
    system.initial(u, system.expression("if(x<0.5,1,-1)"));
    const Solution first = system.solve({.degree = 1, .time = {{.end = 0.1, .tolerance = 1e-4}}});
    const Solution second =
        system.solve({.degree = 2, .start = first, .time = {{.end = 0.2, .start = 0.1, .tolerance = 1e-4}}});
    CHECK_THAT(second.evaluate(u, {0.49}), WithinRel(std::exp(-0.88), 1e-3));
  }
  SECTION("u^2 is linear between the source, the contact and the end") {
    lsfem::System system(mesh.refined(2));
    const Scalar u = system.scalar("u");
    std::ignore = system.convection_diffusion(u, {.diffusion = 2 * u});
    system.fix(u, 1, "xmin");
    system.contact(3, "midx");
    system.point_source(6, {0.8});
    CHECK_THAT(system.solve().evaluate(u, {0.6}), WithinRel(std::sqrt(16.6), 1e-6));
  }
}

TEST_CASE("a contact is refused where it has no meaning") {
  const ScratchFile file(shuffled_mesh(2, 2, 0, 5, Cutting::none, true));
  for (const auto& [options, cause] : {std::pair("-contact_xmin 1", "one side alone"),
                                       {"-contact 1", "needs the name"},
                                       {"-contact_midx -1", "positive or zero"},
                                       {"-contact_midx 1e-20 -dirichlet_xmin 1", "insulates the part"},
                                       {"-contact_midx 1+du_dx", "the time and u alone"},
                                       {"-contact_midx 1 -velocity 1,0", "crosses a contact"},
                                       {"-contact_midx 1 -flux nodal", "cannot jump"},
                                       {"-contact_midx 1 -method collocation", "does not jump"},
                                       {"-contact_midx 1 -robin_midx 1,0", "different conditions"}})
    CHECK_THAT(refusal(options + (" -mesh " + file.path)), ContainsSubstring(cause));
}

}  // namespace lsfem::detail::testing
