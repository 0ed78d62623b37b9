#include <rapidcheck.h>

#include <numbers>
#include <random>

#include "api/state.hpp"
#include "cut_cell/cut_rules.hpp"
#include "expression/parser.hpp"
#include "expression/program.hpp"
#include "lsfem/lsfem.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {

using std::numbers::pi;

TEST_CASE("an enclosure holds every value of its expression", "[serial]") {
  CHECK(rc::check([](unsigned seed) {
    std::mt19937 random(seed);
    std::uniform_real_distribution anywhere(-4.0, 4.0);
    for (const char* text :
         {"sin(3*x)-cos(y)", "tan(x)", "x*y/(x+y)", "abs(x)^1.5-y^-2", "x^40+y^41+x^-35", "2^x*x^y",
          "atan2(y,x)", "sqrt(x)+log(y)", "asin(x/2)-acos(y/2)", "atanh(x/2)+acosh(y)",
          "cosh(x)-sinh(y)*tanh(x)", "erf(x)-atan(y)+asinh(x)*exp(-y)", "min(x,y)-max(x,-y)*sign(y)",
          "if(x<y,x,if(y>=1,5,y))+(x==y)"}) {
      const Expression expression = parse_expression(text, {2});
      std::array<Interval, 2> box;
      std::vector<Point> points(40);
      for (int d = 0; d < 2; ++d) {
        const double centre = anywhere(random);
        const double radius = std::pow(anywhere(random) / 3, 2);
        box[d] = {centre - radius, centre + radius};
        for (Point& point : points) point[d] = centre + radius * anywhere(random) / 4;
      }
      const Interval bounds = Program({expression}).enclose(box)[0];
      RC_LOG() << text << '\n';
      for (const double value : evaluate(expression, points))
        RC_ASSERT(std::isnan(value) || bounds.holds(value));
    }
  }));
}

TEST_CASE("sources are integrated rightly however narrow they are, on any cell", "[slow]") {
  CHECK(rc::check([](unsigned seed) {
    std::mt19937 random(seed);
    std::uniform_real_distribution inside(0.3, 0.7);
    for (const int dimension : {2, 2, 3}) {
      // Drawn apart, for compilers evaluate arguments in different orders.
      const Cutting cutting = random() % 2 == 0 ? Cutting::all : Cutting::none;
      const ScratchFile mesh(shuffled_mesh(dimension, 5 - dimension, 0.15, random(), cutting));
      const double r = std::pow(10.0, -1.5 - static_cast<double>(random() % 4));
      std::string squares = "0";
      std::string box = "1";
      for (int d = 0; d < dimension; ++d) {
        const std::string offset = fmt::format("({}-{})", "xyz"[d], inside(random));
        squares += "+" + offset + "^2";
        box += fmt::format("&&abs{}<{}", offset, r);
      }
      const std::vector<std::pair<std::string, double>> kinds = {
          {fmt::format("sqrt({})<{}", squares, 5 * r),
           std::pow(5 * r, dimension) * pi * (dimension == 2 ? 1 : 4.0 / 3)},
          {box, std::pow(2 * r, dimension)},
          {fmt::format("exp(-({})/{}^2)", squares, r), std::pow(r * std::sqrt(pi), dimension)},
          {fmt::format("max(0,1-abs(x-0.2*y-0.4)/{})", r), r},
          {fmt::format("sech((x+0.1*y-0.5)/{})^2", r), 2 * r},
          {fmt::format("1/({}^2+(x-0.4)^2)", r), (std::atan(0.4 / r) + std::atan(0.6 / r)) / r}};
      const std::size_t kind = random() % kinds.size();
      const auto& [source, total] = kinds[kind];
      const bool is_peak = kind == 2 || kind > 3;  // whose flanks keep the ordinary rule
      RC_LOG() << source << '\n';
      const Outcome result =
          run(fmt::format("-mesh {} -degree 2 -method galerkin -source {}", mesh.path, source));
      RC_ASSERT(std::abs(known(result.outflow) / total - 1) < (dimension == 2 && !is_peak ? 1e-6 : 2e-4));
    }
  }));
}

TEST_CASE("a broad peak on few distorted cells is integrated as well as a narrow one", "[slow]") {
  const Cutting cutting = GENERATE(Cutting::all, Cutting::none);
  const double r = std::sqrt(1e-3);
  for (const unsigned seed : {1819876985U, 1U, 2U}) {
    const ScratchFile mesh(shuffled_mesh(3, 2, 0.15, seed, cutting));
    CAPTURE(seed);
    CHECK_THAT(known(run("-degree 2 -method galerkin -source 1/(1e-3+(x-0.4)^2) -mesh " + mesh.path).outflow),
               WithinRel((std::atan(0.4 / r) + std::atan(0.6 / r)) / r, 2e-4));
  }
}

TEST_CASE("narrow data count with every method, on curved cells and splines too") {
  const std::string space = GENERATE(as<std::string>(), "-cell_type simplex", "-basis spline",
                                     "-map x+0.3*y*(1-y)*x*(1-x),y -map_degree 2");
  const std::string plate = "-cells 4,4 -degree 3 -method auto,ls,gls,galerkin -dirichlet_ymin 0 " + space;
  CAPTURE(space);
  for (const Outcome& result : study(plate + " -neumann_ymax 100*(abs(x-0.425)<0.005)"))
    CHECK_THAT(result.flux_through("ymin"), WithinRel(1, result.functional == "scaled" ? 2e-2 : 1e-9));
  for (const Outcome& result : study(plate + " -source 1e4*(abs(x-0.4)<0.005)*(abs(y-0.6)<0.005)"))
    CHECK_THAT(result.integral_u, WithinRel(0.6 - 0.18, 2e-2));  // by reciprocity with y - y^2 / 2
  for (const Outcome& result : study(plate + " -robin_ymax 1e-2*(abs(x-0.4)<0.005),abs(x-0.4)<0.005"))
    CHECK_THAT(result.integral_u, WithinRel(0.005, 2e-2));
}

TEST_CASE("a narrow hot film does not heat beyond its own temperature") {
  const auto runs = study(
      "-cells 4,8 -upper 1,2 -dirichlet_ymin 0 -probe 0.4,1 -method galerkin,auto,ls,gls -robin_ymax "
      "1e3*(abs(x-0.4)<0.02),1e5*(abs(x-0.4)<0.02)");
  for (const Outcome& result : runs) {
    CHECK(result.max_u < 110);
    CHECK_THAT(result.probes[0], WithinRel(runs[0].probes[0], 0.02));
  }
}

TEST_CASE("a thin conducting strip inside the cells carries its heat, whatever the solver") {
  const std::string strip =
      "-dirichlet_xmin 1 -dirichlet_xmax 0 -diffusion if(abs(y-0.43)<1e-4,5001,1) -degree 3 " +
      GENERATE(as<std::string>(), "-cells 3,3", "-cells 3,3 -cell_type simplex",
               "-cells 2,2,2 -cell_type simplex");
  CHECK_THAT(
      run(strip + " -solver " + GENERATE(as<std::string>(), "direct", "iterative")).flux_through("xmax"),
      WithinRel(2, 1e-8));
}

TEST_CASE("narrow Dirichlet data, fitted functions and singular sources keep their integrals") {
  CHECK_THAT(run("-function 100*(abs(x-0.425)<0.005) -projection lsq -cells 4,3").integral_u,
             WithinRel(1, 1e-9));
  CHECK_THAT(run("-cells 4,4 -lifting lsq -dirichlet_ymin 100*(abs(x-0.425)<0.005)").integral_u,
             WithinRel(1, 1e-8));
  CHECK_THAT(known(run("-cells 4,4 -source 1/sqrt(x^2+y^2)").outflow), WithinRel(2 * std::asinh(1), 1e-6));
  CHECK_THAT(refusal("-source 1 -diffusion if(abs(x-0.3)<1e-3,-1,1)"), ContainsSubstring("must be positive"));
}

TEST_CASE("a user's own system and integrals see narrow data") {
  lsfem::System system(lsfem::Mesh::box(lsfem::Session(), {.cells = {4}}));
  const Scalar u = system.scalar("u");
  const Scalar pulse = 1e3 * (abs(position()[0] - 0.3) < 5e-4);
  system.equation(grad(u)[0] - pulse);
  system.fix(u, 0, "xmin");
  system.leave_open("xmax");
  const Solution solution = system.solve({.degree = 3, .verify = false});
  CHECK_THAT(solution.evaluate(u, {1}), WithinRel(1, 1e-9));
  CHECK_THAT(solution.integrate(pulse), WithinRel(1, 1e-9));
}

TEST_CASE("what cannot be integrated rightly is warned of") {
  CHECK_THAT(run("-cells 1,1 -degree 1 -method galerkin -source sin(1e3*x)*sin(1e3*y)>0").warnings,
             ContainsSubstring("jump, peak or oscillate too often"));
  const auto warnings_for = [](double width) {
    lsfem::System system(lsfem::Mesh::box(lsfem::Session(), {.cells = {4, 4}}));
    const auto peak = [=](const lsfem::Point& x) {
      return 1 + 5 * std::exp(-std::pow((x[0] - 0.4) / width, 2));
    };
    std::ignore = system.convection_diffusion(system.scalar("u"), {.source = function(peak)});
    return system.solve({.degree = 2}).warnings();
  };
  CHECK(warnings_for(0.3).empty());
  CHECK_THAT(warnings_for(0.02).back(), ContainsSubstring("function()"));
}

TEST_CASE("smooth data, and tests that follow the facets, get no cut-cell rule") {
  const auto mesh = lsfem::Mesh::box(lsfem::Session(), {.cells = {8, 8}, .simplices = true});
  const auto is_subdivided = [&](const char* text) {
    return subdivide(Access::state(mesh)->domain->mesh, {{parse_expression(text, {2}), {}, true}}, 3) !=
           nullptr;
  };
  for (const char* plain : {"exp(3*x)*sin(9*y)/(1+x)", "exp(-20*((x-.4)^2+y^2))", "x<0.5", "x-y<0.25",
                            "max(abs(x-.5),abs(y-.5))<.25", "sin(x)/x"}) {
    CAPTURE(plain);
    CHECK(!is_subdivided(plain));
  }
  CHECK(is_subdivided("x<0.5+1e-8"));
}

}  // namespace lsfem::detail::testing
