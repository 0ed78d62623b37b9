#include <rapidcheck.h>

#include <numbers>
#include <random>

#include "expression/parser.hpp"
#include "expression/polynomial_fit.hpp"
#include "expression/smoothness.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {

TEST_CASE("Cauchy's estimate is never below the error of interpolation", "[serial]") {
  CHECK(rc::check([](unsigned seed) {
    std::mt19937 random(seed);
    std::uniform_real_distribution unit(0.0, 1.0);
    for (const char* text : {"sin(9*x)*cos(x^2)", "exp(-30*x^2)", "1/(0.01+x^2)", "tan(x)", "tanh(8*x)",
                             "erf(5*x)", "atan(6*x)", "asinh(7*x)", "sinh(3*x)+cosh(4*x)", "log(2.1+x)",
                             "sqrt(2.1+x)", "asin(x/3)+atanh(x/3)", "acosh(3.1+x)", "(2.1+x)^-1.5",
                             "(2.1+x)^x", "(x/2)^40", "atan2(0.3,x)", "sin(x)^20", "cos(20*exp(-x^2))"}) {
      const double lower = 4 * unit(random) - 2;
      const double width = std::pow(unit(random), 2);
      const int terms = 2 + static_cast<int>(random() % 9);
      const IntervalBox box = {{{lower, lower + width}, {0, 0}, {0, 0}}};
      Smoothness function(parse_expression(text, {1}), box);
      const auto value = [&](const Point& x) { return function.value(x, 0); };
      const PolynomialFit polynomial(box, terms, value);
      double error = 0;
      for (int k = 0; k <= 50; ++k)
        error =
            std::max(error, std::abs(polynomial({lower + width * k / 50}) - value({lower + width * k / 50})));
      function.enclose(box, {});
      RC_LOG() << fmt::format("{} from {} over {} with {} terms\n", text, lower, width, terms);
      RC_ASSERT(error <=
                function.distance({width}, terms, {}, 0) + 1e-12 * (1 + polynomial.range().magnitude()));
    }
  }));
}

TEST_CASE("waves are integrated rightly however they fit the cells", "[slow]") {
  CHECK(rc::check([](unsigned seed) {
    std::mt19937 random(seed);
    const int dimension = 1 + static_cast<int>(random() % 3);
    const int waves = 1 + static_cast<int>(random() % (dimension == 3 ? 8 : 40));
    const int degree = 1 + static_cast<int>(random() % 4);
    const std::string phase = fmt::format("{}*pi*({})", 2 * waves, dimension == 1 ? "x" : "x+y");
    const std::vector<std::pair<std::string, double>> kinds = {
        {fmt::format("cos({})^2", phase), 0.5},
        {fmt::format("sin({}/2)^10", phase), 63.0 / 256},
        {fmt::format("exp(cos({}))", phase), 1.2660658777520084},  // Bessel's I_0(1)
        {fmt::format("(x<0.4)*cos({}*pi*x)^2", 5 * waves), 0.2},
        {fmt::format("1+cos({}*pi*x^2)*x", 2 * waves), 1}};
    const auto& [source, total] = kinds[random() % kinds.size()];
    const std::string options = fmt::format("-cells {} -cell_type {} -degree {} -method galerkin -source {}",
                                            std::string("2,2,2", 2 * dimension - 1),
                                            random() % 2 == 0 ? "tensor" : "simplex", degree, source);
    RC_LOG() << options << '\n';
    const Outcome result = run(options);
    RC_ASSERT(std::abs(known(result.outflow) / total - 1) < 2e-4);
    RC_ASSERT(result.warnings.empty());
  }));
}

TEST_CASE("a wave is resolved on the boundary and in time too, or warned of") {
  CHECK_THAT(run("-cells 2,2 -degree 2 -dirichlet_ymin 0 -neumann_ymax cos(24*pi*x)^2").flux_through("ymin"),
             WithinRel(0.5, 1e-6));
  CHECK_THAT(
      run("-cells 2 -degree 2 -neumann 0 -source cos(24*pi*x-t)^2 -time_end 1 -time_step 0.1").integral_u,
      WithinRel(0.5, 1e-6));
  CHECK_THAT(run("-cells 1,1 -degree 1 -method galerkin -source sin(1e4*x)*sin(1e4*y)").warnings,
             ContainsSubstring("too often"));
}

TEST_CASE("a pulse of cosine shape along a thin oblique strip needs only its edges") {
  const Outcome result =
      run("-cells 3,3 -degree 2 -method galerkin -source "
          "if(abs(x-0.2*y-0.4)<1e-5,1e5*cos(pi/2*1e5*(x-0.2*y-0.4)),0)");
  CHECK_THAT(known(result.outflow), WithinRel(4 / std::numbers::pi, 1e-6));
  CHECK(result.warnings.empty());
}

TEST_CASE("the jump of an angle is met, and its sine and cosine have none") {
  CHECK_THAT(known(run("-cells 4,4 -degree 3 -method galerkin -source atan2(y-0.3,x-1)").outflow),
             WithinRel(0.914597869036, 1e-4));  // SciPy, over 0.3 < y - 0.3 < 0.7, for the rest cancels
  CHECK(run("-cells 3,3 -dirichlet cos(2*atan2(y-0.3,x-3))").estimate_is_bound == true);
  CHECK(run("-cells 3,3 -dirichlet x^5+1e-7*atan2(y-0.3,x-3)").estimate_is_bound == false);
}

TEST_CASE("a narrow spot in a table is found wherever it lies") {
  CHECK(rc::check([](unsigned seed) {
    std::mt19937 random(seed);
    constexpr int gaps = 60;
    const int column = 8 + static_cast<int>(random() % (gaps - 16));
    const int row = 8 + static_cast<int>(random() % (gaps - 16));
    const double level = random() % 2 == 0 ? 0 : 1;
    std::string text;
    for (int k = 0; k < (gaps + 1) * (gaps + 1); ++k) {
      const int i = k % (gaps + 1);
      const int j = k / (gaps + 1);
      text += fmt::format(
          "{},{},{:.6f}\n", 1.0 * i / gaps, 1.0 * j / gaps,
          level * i / gaps + 1000 * std::exp(-(std::pow(i - column, 2) + std::pow(j - row, 2)) / 2.25));
    }
    const ScratchFile table(text);
    const int degree = 1 + static_cast<int>(random() % 3);
    const std::string options =
        fmt::format("-cells 3,3 -cell_type {} -degree {} -method galerkin -table_g {} -source g(x,y)",
                    random() % 2 == 0 ? "tensor" : "simplex", degree, table.path);
    RC_LOG() << fmt::format("{} at {}, {}\n", options, column, row);
    RC_ASSERT(std::abs(known(run(options).outflow) / (level / 2 + 2250 * std::numbers::pi / (gaps * gaps)) -
                       1) < 5e-3);
  }));
}

TEST_CASE("a noisy table is integrated on any cell, with the spike that it hides") {
  constexpr int gaps = 2000;
  std::string text;
  double total = 0;
  for (int k = 0; k <= gaps; ++k) {
    const double value = (k == 777 ? 100 : 1) + std::fmod(k * k * 0.6180339887, 1);
    text += fmt::format("{},{}\n", 1.0 * k / gaps, value);
    total += value / (k % gaps == 0 ? 2 * gaps : gaps);
  }
  const ScratchFile table(text);
  const std::string cells =
      GENERATE(as<std::string>(), "3,3", "3,3 -cell_type simplex", "1,1,1 -cell_type simplex");
  CHECK_THAT(
      known(
          run("-degree 2 -method galerkin -source k(x) -table_k " + table.path + " -cells " + cells).outflow),
      WithinRel(total, 1e-3));
}

}  // namespace lsfem::detail::testing
