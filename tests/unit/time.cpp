// The drivers' equation in time: rates, tolerances, events, latent heat and refusals.
#include <rapidcheck.h>

#include <numbers>

#include "expression/breakpoints.hpp"
#include "expression/parser.hpp"
#include "expression/symbols.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {
namespace {

using std::numbers::pi;

constexpr const char* moving_data = "-exact sin(3*t+x)*cos(y-t) -time_end 1";
constexpr const char* lump = "-cells 3 -degree 2 -neumann 0";  // an insulated body, in which u stays uniform

int set_ups(const Outcome& result) {
  return std::stoi(result.stepping.substr(result.stepping.find("set up ") + 7));
}

}  // namespace

TEST_CASE("every method and space has order 2 under moving Dirichlet data") {
  const std::string choice =
      GENERATE(as<std::string>(), "-method auto", "-method ls", "-method ls -flux nodal", "-velocity 3,t",
               "-method galerkin", "-basis spline -continuity 1", "-cell_type simplex",
               "-diffusion 1+u^2 -capacity 2+u", "-neumann_xmin exact -robin_ymax 2+t,exact", "-ts_type cn");
  const auto runs = study(fmt::format("{} -cells 2,2 -degree 6 -time_step 0.1,0.05 {}", moving_data, choice));
  CAPTURE(choice);
  CHECK_THAT(known(runs[1].rate_l2), WithinAbs(2, 0.3));
  CHECK(runs[1].l2() < 3e-3);
  CHECK(runs[1].time_steps == 20);
  CHECK(std::abs(known(runs[1].imbalance)) < 1e-4);
  CHECK(runs[1].warnings.empty());
}

TEST_CASE("-ts options choose the scheme") {
  const auto [scheme, order] = GENERATE(table<std::string, double>(
      {{"-ts_type beuler", 1}, {"-ts_type arkimex", 2.8}, {"-ts_bdf_order 3", 2.8}}));
  CHECK_THAT(
      known(study(fmt::format("{} -cells 2,2 -degree 7 -time_step 0.05,0.025 {}", moving_data, scheme))[1]
                .rate_l2),
      WithinAbs(order, 0.25));
}

TEST_CASE("without an exact solution, three steps give the order") {
  const auto runs = study("-cells 4 -dirichlet_xmin sin(t)^3 -time_end 1 -time_step 0.01,0.005,0.0025");
  CHECK_THAT(known(runs[2].rate_change), WithinAbs(2, 0.1));
}

TEST_CASE("the error follows the tolerance, in any units and from any zero") {
  const double tolerance = GENERATE(1e-3, 1e-5);
  const std::string options = fmt::format(" -cells 3 -degree 7 -time_tolerance {} -source 0", tolerance);
  const Outcome plain = run("-exact exp(-pi^2*t)*sin(pi*x) -time_end 0.2" + options);
  CHECK(plain.l2() < 5 * tolerance);
  CHECK(plain.l2() > tolerance / 20);
  const Outcome steel =
      run("-upper 1e-3 -diffusion 50 -capacity 4e6 -time_start 1e6 -time_end 1e6+0.016 -exact "
          "300+1e-2*exp(-pi^2*(t-1e6)/0.08)*sin(1e3*pi*x)" +
          options);
  CHECK(steel.l2() / std::sqrt(1e-3) < 10 * tolerance * 1e-2);
  CHECK(steel.time_steps <= plain.time_steps);
}

TEST_CASE("nothing is set up again while the step holds") {
  const std::string problem = GENERATE(as<std::string>(), "-method auto", "-velocity 1,2", "-basis spline",
                                       "-source exp(-2000*((x-t)^2+(y-0.5)^2))");
  const std::string options =
      " -cells 3,3 -degree 3 -dirichlet sin(t+x) -time_step 0.05 -output_interval 0.25 -time_end 1";
  CHECK(set_ups(run(problem + options)) <=
        4);  // the initial state, the half step, the first step, and the rest
}

TEST_CASE("a start or a switch that disagrees with the boundary gives the similarity solution") {
  const auto [options, most_steps] =
      GENERATE(table<std::string, int>({{"-dirichlet_xmin 1 -time_end 0.01", 250},
                                        {"-dirichlet_xmin t>0.5 -time_end 0.51", 300},
                                        {"-dirichlet_xmin t>=1e9 -time_end 1e9+0.01", 300},
                                        {"-dirichlet_xmin 1 -time_end 0.01 -method ls", 250}}));
  const Outcome result = run(options + " -cells 12 -probe 0.1");
  CHECK_THAT(result.probes[0], WithinAbs(std::erfc(0.5), 1e-4));
  CHECK(result.time_steps < most_steps);
  CHECK(result.warnings.empty());
}

TEST_CASE("no pulse is stepped over") {
  const auto [source, energy] = GENERATE(
      table<std::string, double>({{"if(abs(t-5)<1e-4,1e4,0)", 2},
                                  {"sin(pi*t)>0.5", 5 * 2.0 / 3},
                                  {"max(0,1-1e3*abs(t-7))", 1e-3},
                                  {"exp(-((t-5)/1e-3)^2)", 1e-3 * std::sqrt(pi)},
                                  {"exp(-((t-5)/1e-3)^2-x)", 1e-3 * std::sqrt(pi) * (1 - std::exp(-1))},
                                  {"abs(x-1e3*(t-5))<0.1", 2e-4}}));
  const Outcome result = run(fmt::format("{} -time_end 10 -time_tolerance 1e-4 -source {}", lump, source));
  CAPTURE(source);
  CHECK_THAT(result.integral_u, WithinRel(energy, 5e-3));
  CHECK_THAT(known(result.stored_energy), WithinRel(result.integral_u, 1e-10));
}

TEST_CASE("fixed steps meet switches, and warn where they are too long") {
  const Outcome switched = run(fmt::format("{} -time_end 1 -time_step 0.3 -source abs(t-0.4)<0.01", lump));
  CHECK_THAT(switched.integral_u, WithinRel(0.02, 1e-9));
  CHECK(switched.warnings.empty());
  CHECK_THAT(run(fmt::format("{} -time_end 1 -time_step 0.1 -source exp(-1e4*(t-0.5)^2)", lump)).warnings,
             ContainsSubstring("peak faster"));
  CHECK_THAT(run(fmt::format("{} -time_end 10 -time_step 1 -source 1-cos(2*pi*t)", lump)).warnings,
             ContainsSubstring("period of 1;"));
  CHECK_THAT(
      run("-cells 40 -dirichlet_xmin 1 -time_end 1 -time_step 0.05 -ts_type cn -method galerkin").warnings,
      ContainsSubstring("swings"));
  CHECK_THAT(run("-cells 4 -initial sin(pi*x) -reaction -30 -time_end 1 -time_step 0.2").warnings,
             ContainsSubstring("may have erred"));
}

TEST_CASE("steps of 1e-6 and of 1e6 diffusion times are right, with every method") {
  const std::string method = GENERATE(as<std::string>(), "auto", "ls", "gls", "galerkin");
  const std::string options = " -cells 3,3 -degree 3 -method " + method;
  CHECK(run("-exact exp(-2*pi^2*t)*sin(pi*x)*sin(pi*y) -source 0 -time_end 5e-5 -time_step 1e-6" + options)
            .l2() < 3e-4);
  const Outcome insulated = run("-initial x -neumann 0 -time_end 5e6 -time_step 1e6" + options);
  CHECK_THAT(insulated.min_u, WithinAbs(0.5, 1e-7));
  CHECK_THAT(insulated.max_u, WithinAbs(0.5, 1e-7));
  CHECK(insulated.warnings.empty());
}

TEST_CASE("narrow initial data keep their energy") {
  CHECK_THAT(run("-cells 4,4 -degree 2 -neumann 0 -initial (x-0.3)^2+(y-0.4)^2<1e-4 -time_end 3").min_u,
             WithinRel(1e-4 * pi, 1e-5));
}

TEST_CASE("latent heat is taken up whole, however long the step") {
  const std::string peak = GENERATE(as<std::string>(), "(abs(u-0.5)<1e-3)/2e-3",
                                    "exp(-((u-0.5)/1e-3)^2)/1e-3/sqrt(pi)", "1/cosh((u-0.5)/1e-4)^2/2e-4");
  const Outcome result =
      run(fmt::format("{} -capacity 1+10*{} -source 1 -time_end 12 -time_step 4", lump, peak));
  CHECK_THAT(result.max_u, WithinAbs(2, 1e-4));
  CHECK_THAT(known(result.stored_energy), WithinRel(12, 1e-5));
  CHECK(result.warnings.empty());
}

TEST_CASE("a melting front moves as in Neumann's solution", "[slow]") {
  const double lambda = 0.6200626333;  // solves lambda exp(lambda^2) erf(lambda) = 1 / sqrt(pi)
  const Outcome result =
      run("-cells 8 -degree 2 -capacity 1+(u<0&&u>-0.01)/0.01 -initial -0.01 -dirichlet_xmin 1 -time_end "
          "0.25 -probe 0.2 -time_tolerance 1e-4");
  CHECK_THAT(result.probes[0], WithinAbs(1 - std::erf(0.2) / std::erf(lambda), 5e-3));
  CHECK_THAT(known(result.stored_energy), WithinRel(1 / (std::erf(lambda) * std::sqrt(pi)), 1e-2));
  CHECK(std::abs(known(result.imbalance)) < 1e-8);
}

TEST_CASE("a small population grows on time, and a hard start keeps clear of a pole", "[slow]") {
  CHECK_THAT(
      run(fmt::format("{} -initial 1e-6 -source u*(1-u) -time_end 14 -time_tolerance 1e-4", lump)).max_u,
      WithinRel(1 / (1 + 999999 * std::exp(-14)), 1e-2));
  const std::string monod = "-source -20*u/(0.001+u) -dirichlet 1 -cells 16 -probe 0.1";
  CHECK_THAT(run(monod + " -time_end 1 -time_tolerance 1e-3").probes[0],
             WithinAbs(run(monod).probes[0], 1e-4));
}

TEST_CASE("what is small and grows later is followed in proportion to itself", "[slow]") {
  CHECK_THAT(run(fmt::format("{} -initial 1 -reaction if(t<20,1,-1) -time_end 40", lump)).max_u,
             WithinRel(1, 1e-2));
  const Outcome tail =
      run("-cells 10 -degree 1 -quadrature gll -diffusion 1e-20 -neumann 0 -initial 1e-9+max(0,0.3-x) "
          "-reaction -(x>0.5) -time_end 20 -probe 0.9");
  CHECK_THAT(tail.probes[0], WithinRel(1e-9 * std::exp(20), 1e-2));
}

TEST_CASE("with latent heat, every method keeps the energy of a pulse and of narrow initial data", "[slow]") {
  const std::string options =
      " -cells 5 -degree 2 -capacity 1+80*(u>0&&u<1) -neumann 0 -time_end 200 -time_tolerance 1e-3 " +
      GENERATE(as<std::string>(), "-method auto", "-method ls", "-method gls", "-quadrature gll");
  CAPTURE(options);
  const Outcome pulse = run("-initial -1 -neumann_xmin 100*(t<0.1)" + options);
  CHECK_THAT(pulse.max_u, WithinRel(9.0 / 81, 1e-5));
  CHECK(pulse.warnings.empty());
  const Outcome narrow = run("-initial if(abs(x-0.3)<0.01,100,-1)" + options);
  CHECK_THAT(narrow.max_u, WithinRel((0.02 * 181 - 1) / 81, 1e-5));
  CHECK_THAT(known(narrow.stored_energy), WithinAbs(0, 1e-5));
}

TEST_CASE("a blow-up is no solution, and its time is named", "[slow]") {
  CHECK_THAT(refusal(fmt::format("{} -source u^2 -initial 10 -time_end 1 -time_tolerance 1e-3", lump),
                     ExitStatus::not_solved),
             ContainsSubstring("blows up") && ContainsSubstring("t = 0.099"));
}

TEST_CASE("bad times, steps and combinations get one message") {
  const auto [options, message] = GENERATE(table<std::string, std::string>(
      {{"-source sin(t)", "-time_end"},
       {"-source 1 -time_step 0.1", "-time_step needs -time_end"},
       {"-time_end 0", "later than the start"},
       {"-time_end 1,2", "one number"},
       {"-time_end 1 -time_step 0", "positive"},
       {"-time_end 1 -time_step 1e-12", "steps"},
       {"-time_end 1 -time_tolerance 2", "relative error"},
       {"-time_end 1 -time_step 0.1 -time_tolerance 1e-3", "drop one"},
       {"-time_end 1 -output_times 2", "not between"},
       {"-time_end 1 -output_interval 1e-9", "output times"},
       {"-time_end 1 -capacity x-0.5", "-capacity must be positive"},
       {"-time_end 1 -capacity 0", "-capacity must be positive"},
       {"-time_end 1 -initial sqrt(x-0.5)", "-initial is not a finite number"},
       {"-time_end 1 -source sqrt(0.5-t) -time_step 0.1", "at t = 0.5"},
       {"-time_end 1 -map x*(1+t)", "do not move"},
       {"-time_end 1 -condition", "does not go with -time_end"},
       {"-time_end 1 -functional plain", "does not go with -time_end"},
       {"-time_end 1 -ts_type rk", "-ts_type rk"},
       {"-time_end 1 -ts_max_time 2", "-time_end"},
       {"-time_end 1 -ts_adapt_scale_solve_failed 1", "below 1"},
       {"-time_end 1 -capacity 1+u^2 -ts_type cn", "conserve energy"},
       {"-time_end 1 -capacity 1+(u>x) -initial 0.5", "melting point"}}));
  CHECK_THAT(refusal(options + " -cells 3"), ContainsSubstring(message));
}

TEST_CASE("breakpoints are the roots of the data's tests", "[serial]") {
  CHECK(rc::check([](std::uint8_t turns, std::uint8_t height) {
    const int frequency = 1 + turns;
    const double level = (height + 0.5) / 256;
    Breakpoints found;
    found.add(parse_expression(fmt::format("x*(sin({}*2*pi*t)>{})", frequency, level),
                               {.dimension = 1, .has_time = true}),
              symbol::time, {0, 1});
    RC_ASSERT(count(found.switches) == 2 * frequency);
    for (const double time : found.switches)
      RC_ASSERT(std::abs(std::sin(frequency * 2 * pi * time) - level) < 1e-12);
  }));
}

}  // namespace lsfem::detail::testing
