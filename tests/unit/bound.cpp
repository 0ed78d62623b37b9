#include <fmt/ranges.h>
#include <rapidcheck.h>

#include <numbers>
#include <random>

#include "cli/driver.hpp"
#include "equilibration/equilibrate.hpp"
#include "equilibration/error_bound.hpp"
#include "lsfem/lsfem.hpp"
#include "mesh/box.hpp"
#include "support/helpers.hpp"

namespace {

using lsfem::Scalar;
using lsfem::System;
using lsfem::Vector;
namespace testing = lsfem::detail::testing;
using testing::known;
using testing::Outcome;
using testing::run;

constexpr double dirichlet = -1;

/// A problem with a known solution on a domain between x = 0 and x = 1.
struct Manufactured {
  /// Its integrals are the parts of the squared energy error.
  [[nodiscard]] Outcome solve(const std::string& options) const {
    const auto pose = [&](System& system) {
      const Scalar u = system.scalar("u");
      const Scalar exact = system.expression(solution);
      const Scalar mu = system.expression(diffusion);
      const Vector flux = -mu * grad(exact);
      const Vector b = {system.expression(velocity[0]), system.expression(velocity[1])};
      const auto sink = [&](const Scalar& value) { return nonlinearity * pow(value, 4); };
      const Vector w = system.convection_diffusion(
          u, {.diffusion = mu,
              .velocity = b,
              .reaction = reaction,
              .source = div(flux) + dot(b, grad(exact)) + reaction * exact + sink(exact) - sink(u)});
      const Scalar error = u - exact;
      const Scalar leaving = dot(b, lsfem::normal());
      system.report("inside", mu * dot(grad(error), grad(error)) + (reaction - div(b) / 2) * error * error);
      for (const auto& [side, transfer] :
           {std::pair("left", transfers[0]), {"right", transfers[1]}, {"rest", transfers[2]}}) {
        if (transfer == dirichlet) system.fix(u, exact, side);
        if (transfer < 0) continue;
        const Scalar slope = transfer + max(-leaving, 0);  // with Danckwerts's, where the flow enters
        system.boundary_equation(
            dot(w, lsfem::normal()) - dot(flux, lsfem::normal()) - slope * error - sink(u) + sink(exact),
            side);
        system.report(side, (slope + leaving / 2) * error * error, side);
      }
    };
    return testing::study(
               lsfem::detail::driver_for({.kind = lsfem::Program::Kind::convection_diffusion}, pose),
               "-boundary_left x<1e-9 -boundary_right x>1-1e-9 -boundary_rest (x>1e-9)*(x<1-1e-9) " + options)
        .back();
  }

  std::string solution = "sin(3*x+1)*exp(y)";
  std::string diffusion = "1";
  double reaction = 0;
  std::array<double, 3> transfers = {dirichlet, 0, 2};
  std::array<std::string, 2> velocity = {"0", "0"};
  double nonlinearity = 0;  // of u^4, inside and in each outflow. Its least slope is zero.
};

double effectivity(const Outcome& result) {
  double squares = 0;
  for (const auto& [name, value] : result.integrals) squares += value;
  return known(result.estimate) / std::sqrt(squares);
}

}  // namespace

TEST_CASE("the bound is never below the error, however early the iterations stop", "[slow]") {
  CHECK(rc::check([](unsigned seed) {
    std::mt19937 random(seed);
    const auto pick = [&]<class T>(std::initializer_list<T> choices) {
      return choices.begin()[random() % choices.size()];
    };
    for (int trial = 0; trial < 8; ++trial) {
      const int dimension = pick({2, 2, 3});
      const auto cutting = pick({testing::Cutting::none, testing::Cutting::all,
                                 dimension == 2 ? testing::Cutting::some : testing::Cutting::none});
      const testing::ScratchFile file(
          testing::shuffled_mesh(dimension, pick({4, 5}) - dimension + 1, 0.15, random(), cutting));
      const char* kind = pick({"-cell_type tensor", "-cell_type simplex", "-basis spline"});
      const std::string mapped =
          fmt::format("-cells 3,2 {} -map x,{}*(y+0.7*x^2) -map_degree 2", kind, pick({1.0, 0.01}));
      const std::string domain = dimension == 2 && pick({true, false}) ? mapped : "-mesh " + file.path;
      Manufactured problem{
          fmt::format("sin({}*x+1)*exp(y){}", pick({2, 3, 7}), dimension == 3 ? "*cos(2*z)" : ""),
          pick({"1", "1e-4", "400*(1+x*y)", "exp(3*x-y)"}), pick({0.0, 0.0, 1.0, 1e3, 1e7})};
      for (double& transfer : problem.transfers) transfer = pick({dirichlet, 0.0, 0.01, 5.0, 1e4});
      if (problem.reaction == 0 && problem.transfers[1] == 0) problem.transfers[1] = dirichlet;
      const std::string options =
          fmt::format("{} -degree {}{}", domain, pick({1, 2, 3}),
                      pick({"", " -mg_trace_ksp_max_it 0", " -mg_trace_ksp_max_it 2",
                            " -solver iterative -ksp_rtol 0.1 -mg_trace_ksp_max_it 1"}));
      const Outcome result = problem.solve(options);
      RC_LOG() << fmt::format("{}; {}, mu {}, sigma {}, A {}, imbalance {}\n", options, problem.solution,
                              problem.diffusion, problem.reaction, fmt::join(problem.transfers, " "),
                              known(result.cell_imbalance));
      RC_ASSERT(result.estimate_is_bound == true);
      RC_ASSERT(effectivity(result) > 0.999);  // both sides are integrated by rules
      if (problem.reaction == 0) RC_ASSERT(known(result.cell_imbalance) < 1e-11);
    }
  }));
}

TEST_CASE("the bound holds with convection, and with data that are monotone in u", "[slow]") {
  CHECK(rc::check([](unsigned seed) {
    std::mt19937 random(seed);
    const auto pick = [&]<class T>(std::initializer_list<T> choices) {
      return choices.begin()[random() % choices.size()];
    };
    for (int trial = 0; trial < 4; ++trial) {
      const int dimension = pick({2, 2, 2, 3});
      const auto cutting = pick({testing::Cutting::none, testing::Cutting::all});
      const testing::ScratchFile file(
          testing::shuffled_mesh(dimension, 6 - dimension, 0.15, random(), cutting));
      const std::string domain =
          pick({"-mesh " + file.path, "-mesh " + file.path, std::string("-cells 5,4 -basis spline")});
      Manufactured problem{fmt::format("4+sin({}*x+1)*exp(y)", pick({2, 3, 5})),
                           pick({"1", "0.02*(1+x*y)", "1e-3"}), pick({0.0, 0.0, 3.0})};
      using Pair = std::array<std::string, 2>;
      problem.velocity = pick({Pair{"0", "0"}, Pair{"1", "0.5"}, Pair{"2-x", "-y^2"},
                               Pair{"sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"}});
      problem.nonlinearity = pick({0.0, 0.0, 0.01});
      for (double& transfer : problem.transfers) transfer = pick({dirichlet, 0.0, 5.0});
      problem.transfers[0] = pick({dirichlet, 5.0});
      const std::string options = fmt::format("{} -degree {}", domain, pick({1, 2, 3}));
      RC_LOG() << fmt::format("{}; {}, mu {}, b {}, sigma {}, A {}, u^4 {}\n", options, problem.solution,
                              problem.diffusion, fmt::join(problem.velocity, ","), problem.reaction,
                              fmt::join(problem.transfers, " "), problem.nonlinearity);
      const Outcome result = problem.solve(options);
      RC_ASSERT(result.estimate_is_bound == true);
      RC_ASSERT(effectivity(result) >= 1);
      if (problem.reaction == 0 && problem.velocity[0] != "2-x")
        RC_ASSERT(known(result.cell_imbalance) < 1e-11);
    }
  }));
}

TEST_CASE("a flux is equilibrated in any block of a space") {
  using namespace lsfem::detail;
  const Domain domain(make_box(Communicator(), {.cells = {3, 4}}));
  const Batching batching(domain, nullptr, 2);
  const auto squares_with = [&](const std::vector<Family>& blocks, int field, int flux) {
    const Space space(domain.mesh, domain.topology, blocks, {2});
    BalanceLaw law{.diffusion = 3, .flux = {}, .net_source = 1, .field_block = field, .flux_block = flux};
    law.flux = Expression(-3) * LawFields(space, law).u.gradient;
    law.dirichlet = {{domain.boundary.sides(), 0}};
    LocalVector values(space.local_size(), 0.25);
    const Equilibration found = equilibrate(batching, space, law, values);
    const ErrorBound bound = bound_error(batching, space, law, values, found.is_relaxed);
    CHECK(bound.imbalance < 1e-12);
    CHECK(std::ranges::all_of(std::span(values).first(space.block_begin(flux)),
                              [](double value) { return value == 0.25; }));
    return space.communicator().sum(as_vector(bound.cell_squares).sum());
  };
  CHECK_THAT(squares_with(
                 {Family::lagrange, Family::lagrange, Family::raviart_thomas, Family::raviart_thomas}, 1, 3),
             WithinRel(squares_with({Family::lagrange, Family::raviart_thomas}, 0, 1), 1e-10));
}

TEST_CASE("the bound is within a factor of two on resolved problems") {
  const std::string domain = GENERATE(
      as<std::string>(), "-cells 6,6", "-cells 6,6 -cell_type simplex", "-cells 6,6 -basis spline",
      "-cells 4,4,4", "-cells 4,4,4 -cell_type simplex", "-cells 8,8 -map x,y+0.4*x+0.2*x^2 -map_degree 2",
      "-cells 8,8 -map x,y+x+0.2*x^2 -map_degree 2");
  const double reaction = GENERATE(0.0, 50.0, 1e8);
  CAPTURE(domain, reaction);
  const Outcome result = Manufactured{.diffusion = "2+x", .reaction = reaction}.solve(domain + " -degree 3");
  CHECK(effectivity(result) > 0.999);
  CHECK(effectivity(result) < 2);
  CHECK(result.warnings.empty());
}

TEST_CASE("the bound stays within a factor of two where the flux's error is far the larger") {
  const std::string problem = GENERATE(
      as<std::string>(), "-exact sin(3*x+1)*exp(3*y) -degree 3 -map x,y+x+0.2*x^2 -map_degree 2",
      "-exact x^2*y^2+0.01*sin(3*x) -degree 2", "-exact x^2*y^2+0.01*sin(3*x) -degree 2 -basis spline",
      "-exact sin(3*x+1)*sin(100*y) -degree 3 -upper 1,1e-2",
      "-exact sin(3*x+1)*sin(100*y) -degree 3 -upper 1,1e-2 -cell_type simplex",
      "-exact sin(3*x+1)*(1e3*y)^2 -degree 2 -upper 1,1e-3 -neumann exact -dirichlet_xmin exact");
  for (const Outcome& result :
       testing::study(problem + " -cells 8,8 -refine 0,3")) {  // the second is no small space
    CAPTURE(problem, result.unknowns);
    CHECK(result.estimate_is_bound == true);
    CHECK(known(result.estimate) > 0.999 * known(result.error_h1));
    CHECK(known(result.estimate) < 2 * known(result.error_h1));
    CHECK(result.warnings.empty());
  }
}

TEST_CASE("the bound holds where the data jump or peak inside cells") {
  CHECK(rc::check([](unsigned seed) {
    std::mt19937 random(seed);
    const auto pick = [&]<class T>(std::initializer_list<T> choices) {
      return choices.begin()[random() % choices.size()];
    };
    const double centre = std::uniform_real_distribution(0.2, 0.8)(random);
    const std::string layer = fmt::format("(x-{})", centre);
    const std::string spot = fmt::format("({}^2+(y-0.45)^2)", layer);
    const double width = pick({0.2, 1e-2, 1e-4});
    // A source that jumps on a circle; a peak; a conductivity that jumps, under a continuous flux.
    Manufactured problem = pick({Manufactured{fmt::format("max(0,1-{}/{}^2)^2+x*y", spot, width)},
                                 Manufactured{fmt::format("exp(-{}/{}^2)+x*y", spot, width)},
                                 Manufactured{fmt::format("if({0}<0,{0},{0}/50)", layer),
                                              fmt::format("if({}<0,1,50)", layer),
                                              0,
                                              {1e3, 2, 0}}});
    problem.reaction = pick({0.0, 30.0});
    const std::string options =
        fmt::format("-cells 3,4 -degree {} {}", pick({1, 2, 4}),
                    pick({"-cell_type tensor", "-cell_type simplex", "-basis spline"}));
    RC_LOG() << fmt::format("{}; {}, sigma {}\n", options, problem.solution, problem.reaction);
    const Outcome result = problem.solve(options);
    RC_ASSERT(result.estimate_is_bound == true);
    RC_ASSERT(effectivity(result) > 0.999);
  }));
}

// The frequencies are such that waves fit the cells, and so alias with any rule. In the last two kinds the
// wave is all of the error, however faint it is.
TEST_CASE("the bound holds for waves that are shorter than the cells", "[slow]") {
  CHECK(rc::check([](unsigned seed) {
    std::mt19937 random(seed);
    const auto pick = [&]<class T>(std::initializer_list<T> choices) {
      return choices.begin()[random() % choices.size()];
    };
    const int waves = 4 * static_cast<int>(2 + random() % 20);
    const double height = pick({1e-2, 1e-5, 1e-8});
    const std::string wave = fmt::format("cos({}*pi*x)", waves);
    // A laminate under a constant flux has u' = 1 / mu.
    Manufactured problem =
        pick({Manufactured{fmt::format("x*y+0.01*sin({}*(x+0.3*y))", waves), "1", 0, {0, 2, 0}},
              Manufactured{fmt::format("x+{}*sin({}*pi*x)^8", height, waves / 4), "1", 0, {dirichlet, 2, 0}},
              Manufactured{fmt::format("100*x+{}*{}", height, wave), "1", 0, {dirichlet, dirichlet, 0}},
              Manufactured{fmt::format("x+{}*sin({}*pi*x)/({}*pi)", 50 * height, waves, waves),
                           fmt::format("1/(1+{}*{})", 50 * height, wave),
                           0,
                           {dirichlet, dirichlet, 0}}});
    const int degree = pick({1, 2, 4});
    const std::string options =
        fmt::format("-cells 2,2 -degree {} {}", degree,
                    pick({"-cell_type tensor", "-cell_type simplex", "-basis spline"}));
    RC_LOG() << fmt::format("{}; {}, mu {}\n", options, problem.solution, problem.diffusion);
    const Outcome result = problem.solve(options);
    if (height < 1e-2 && result.estimate_is_bound == false) return;  // the proof would need too many digits
    RC_ASSERT(result.estimate_is_bound == true);
    RC_ASSERT(effectivity(result) >= 1);
  }));
}

// Each problem has the solution -log(x) between a small x and 1, with a unit flux that enters at the small
// end. The squared error of Galerkin's u is what its energy lacks of the exact one.
TEST_CASE("the bound holds where the diffusion, the radius or det J is small at one end of a cell") {
  CHECK(rc::check([](unsigned seed) {
    std::mt19937 random(seed);
    const auto pick = [&]<class T>(std::initializer_list<T> choices) {
      return choices.begin()[random() % choices.size()];
    };
    const double start = std::pow(10.0, -1.0 - static_cast<double>(random() % 7));
    const int degree = pick({1, 2, 4, 6});
    const std::string shape = pick({"-cell_type tensor", "-cell_type simplex", "-basis spline"});
    const double pi = std::numbers::pi;
    // The wedge is so narrow that u hardly varies across it: its exact energy is larger by about 1e-6.
    const auto [kind, inflow, conductance] =
        pick({std::tuple("-diffusion x -integral_energy x*grad_u^2", 1.0, 1.0),
              {"-axisymmetric y -integral_energy grad_u^2", 1 / start, 2 * pi},
              {"-map x,1e-3*x*y -integral_energy grad_u^2", 1 / start, 1e-3}});
    const std::string options = fmt::format(
        "-lower {0},0 -upper 1,1 -cells 3,1 -degree {1} {2} {3} -neumann_xmin {4} -dirichlet_xmax 0", start,
        degree, shape, kind, inflow);
    RC_LOG() << options << '\n';
    const Outcome result = run(options);
    const double squared_error = -conductance * std::log(start) - result.integrals.at(0).second;
    RC_ASSERT(result.estimate_is_bound == true);
    RC_ASSERT(std::pow(known(result.estimate), 2) >= squared_error - 1e-5 * conductance);
  }));
}

TEST_CASE("Dirichlet data have a bound only if they are as periodic as the domain") {
  const std::string space = GENERATE(as<std::string>(), "-cell_type tensor", "-cell_type simplex",
                                     "-basis spline", "-cells 3,3,3 -degree 2");
  const std::string problem = "-periodic x -dirichlet_ymax 0 " + space + " -dirichlet_ymin 100+sin(2*pi*x)";
  CHECK(run(problem).estimate_is_bound == true);
  CHECK(run(problem + "+1e-4*x").estimate_is_bound == false);
}

TEST_CASE("a callable has no bound, for nothing shows what it does between the points") {
  System system(lsfem::Mesh::box(lsfem::Session(), {.cells = {4, 4}}));
  std::ignore = system.convection_diffusion(
      system.scalar("u"), {.source = lsfem::function([](const lsfem::Point& x) { return 1 + x[0]; })});
  CHECK(!system.solve({.degree = 2}).estimate_is_bound());
}

TEST_CASE("the conservative functional has Galerkin's u, and a flux of the full order") {
  const std::string problem =
      "-exact sin(3*x)*exp(y) -diffusion 1+x*y -cells 4,4 -degree 2 -robin_ymax 3,exact " +
      GENERATE(as<std::string>(), "-cell_type tensor", "-cell_type simplex", "-basis spline", "-reaction 5");
  const auto runs = testing::study(problem + " -refine 1,2");
  CHECK(runs[1].functional == "conservative");
  CHECK(runs[1].method == "ls");
  CHECK_THAT(runs[1].l2(), WithinRel(run(problem + " -refine 2 -method galerkin").l2(), 1e-6));
  CHECK_THAT(testing::observed_rate(runs, &lsfem::detail::Run::error_flux), WithinAbs(2, 0.15));
  CHECK(known(runs[1].cell_imbalance) < 1e-12);
}

TEST_CASE("the flux balances on each cell by the divergence theorem too") {
  System system(lsfem::Mesh::box(lsfem::Session(), {.cells = {4, 4}}));
  const Vector x = lsfem::position();
  const Vector w =
      system.convection_diffusion(system.scalar("u"), {.diffusion = 1 + x[1], .source = exp(x[0])});
  const lsfem::Solution solution = system.solve({.degree = 1});
  CHECK_THAT(solution.integrate((x[0] < 0.25) * (x[1] < 0.25) * div(w)),
             WithinRel(0.25 * std::expm1(0.25), 1e-8));
  CHECK(solution.estimate_is_bound());
  double outflow = 0;
  for (const char* side : {"xmin", "xmax", "ymin", "ymax"})
    outflow += solution.integrate(dot(w, lsfem::normal()), side);
  CHECK_THAT(outflow, WithinRel(std::expm1(1), 1e-8));
}

TEST_CASE("a stiff Robin condition keeps the digits of its outflow") {
  const Outcome result = run("-cells 4,4 -source 1 -robin 1e15,1e15");
  CHECK_THAT(result.flux_through("xmin"), WithinRel(0.25, 1e-6));
  CHECK(result.warnings.empty());
}

TEST_CASE("only a sure bound is called one") {
  const std::string base = "-cells 4,4 -degree 2 ";
  for (const char* sure :
       {"-source x<0.5", "-source x<0.4", "-source sqrt(x)", "-source 1 -robin x+y,0",
        "-source 1 -diffusion (x<0.4)+9*(x>=0.4)", "-dirichlet_ymin 0 -neumann_ymax x<0.4"})
    CHECK(run(base + sure).estimate_is_bound == true);
  for (const char* doubt :
       {"-source 1 -method ls", "-source 1 -diffusion 1+u^2", "-dirichlet_xmin 1 -dirichlet_ymin 0",
        "-dirichlet x<0.4", "-exact x+1e-3*sin(24*pi*x)*exp(-24*pi*y)",
        "-exact (x^2+y^2)^0.25*sin(atan2(y,x)/2) -source 0",
        "-exact (x^2+y^2)^0.3*cos(0.6*atan2(y,x)) -source 0 -neumann exact", "-dirichlet abs(x-0.425)<0.005",
        "-source 1 -diffusion x", "-source sin(1e4*x)*sin(1e4*y)"}) {
    CAPTURE(doubt);
    CHECK(run(base + doubt).estimate_is_bound == false);
  }
  CHECK(run(base + "-source 1 -diffusion 1+u^2").functional == "conservative");
}

TEST_CASE("the conservative functional is taken where it can be, and else refused by name") {
  const auto [options, cause] =
      GENERATE(table<std::string, std::string>({{"-reaction -1", "negative reaction"},
                                                {"-flux nodal", "-flux nodal"},
                                                {"-method gls", "-method gls"},
                                                {"-source exp(u)", "negative reaction"}}));
  const std::string problem = "-cells 3,3 -dirichlet x " + options;
  CHECK(run(problem).functional == "scaled");
  CHECK_THAT(testing::refusal(problem + " -functional conservative"), ContainsSubstring(cause));
}

TEST_CASE("iterations stay level on thin layers, needles, graded cells and contrasts", "[slow]") {
  const std::string shape = GENERATE(as<std::string>(), "tensor", "simplex");
  const std::string part = GENERATE(
      as<std::string>(), "-upper 1,1,1e-3 -diffusion if(z<5e-4,1e6,1) -dirichlet_xmin 0 -robin_zmax 1e-3,0",
      "-upper 1,1e-2,1e-2 -diffusion 1+1e3*x -dirichlet_xmin 0", "-map x^3,y^3,z^3 -diffusion 1+1e3*x",
      "-diffusion if((x-0.5)*(y-0.5)*(z-0.5)>0,1e6,1)");
  CAPTURE(shape, part);
  const std::string problem = "-source 1+x*y -degree 2 -solver iterative -cell_type " + shape +
                              (shape == "tensor" ? " -cells 14,14,14 " : " -cells 10,10,10 ") + part;
  const Outcome result = run(problem);
  CHECK(result.linear_iterations < 30);
  CHECK(result.flux_iterations.value_or(1000) < 30);
  CHECK(known(result.cell_imbalance) < 1e-11);
}

TEST_CASE("the coupled functional's iterations stay level on thin, graded and tiny cells") {
  const std::string shape = GENERATE(as<std::string>(), "tensor", "simplex");
  const std::string part = GENERATE(
      as<std::string>(),
      "-cells 6,6,6 -upper 1,1,1e-3 -diffusion if(z<5e-4,1e6,1) -dirichlet_xmin 0 -robin_zmax 1e-3,0",
      "-cells 6,6,6 -upper 1,1e-2,1e-2 -diffusion if(x<0.5,1e6,1) -dirichlet_xmin 0",
      "-cells 6,6,6 -map x^3,y^3,z^3 -diffusion if(x<0.125,1e6,1)",
      "-cells 12,12 -map x^5,y^5 -diffusion if(x<0.03125,1e3,1)");
  const std::string problem = "-source 1+x*y -degree 2 -method ls -cell_type " + shape + " " + part;
  CAPTURE(problem);
  const Outcome result = run(problem + " -solver iterative -ksp_rtol 1e-9");
  CHECK(result.linear_iterations < 25);
  CHECK_THAT(result.integral_u, WithinRel(run(problem + " -solver direct").integral_u, 1e-6));
}

TEST_CASE("multigrid stays level on flat tetrahedra of a high degree, and on many thin hexahedra") {
  const std::string part =
      GENERATE(as<std::string>(), "-cells 3,3,3 -cell_type simplex -degree 4 -upper 1,1,1e-3",
               "-cells 2,2,2 -cell_type simplex -degree 6 -upper 1,1,1e-3",
               "-cells 40,40,6 -degree 2 -upper 1,1,1e-2 -map x+0.1*y*x*(1-x),y,z -diffusion "
               "if(sin(600*pi*z)>0,1e3,1)");
  CAPTURE(part);
  CHECK(run("-source 1 -dirichlet_xmin 0 -method galerkin -solver iterative -ksp_rtol 1e-8 " + part)
            .linear_iterations < 15);
}

TEST_CASE("an iteration that stops early leaves the error as it is") {
  const std::string problem =
      "-exact sin(x)*exp(y) -cells 36,36 -cell_type simplex -degree 4 -reaction 1 -method " +
      GENERATE(as<std::string>(), "auto", "ls");
  const Outcome early = run(problem + " -solver iterative");
  const Outcome direct = run(problem + " -solver direct");
  CHECK_THAT(known(early.error_h1), WithinRel(known(direct.error_h1), 1e-3));
  CHECK_THAT(known(early.estimate), WithinRel(known(direct.estimate), 0.02));
  const std::string rough = "-source 1 -cells 36,36 -cell_type simplex -degree 4 -solver iterative";
  CHECK(run(rough).linear_iterations < run(rough + " -ksp_rtol 1e-13").linear_iterations);
}
