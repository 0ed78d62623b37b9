// Data from CSV files: the reader, both kinds of interpolant, and their use in problems.
#include <lsfem/lsfem.hpp>
#include <random>

#include "basis/dense.hpp"
#include "expression/data_table.hpp"
#include "expression/program.hpp"
#include "fuzz/parsers.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {
namespace {

Expression of_position(const DataTable& table) {
  std::vector<Expression> at = {Expression::variable(0), Expression::variable(1), Expression::variable(2)};
  at.resize(table.arguments());
  return table(at);
}

std::vector<Point> random_points(int size, int dimension, unsigned seed) {
  std::mt19937 random(seed);
  std::vector<Point> points(size);
  for (Point& point : points) {
    for (int d = 0; d < dimension; ++d) point[d] = std::uniform_real_distribution()(random);
  }
  return points;
}

std::string sampled(const Expression& function, const std::vector<Point>& points, int dimension) {
  const std::vector<double> values = evaluate(function, points);
  std::string text;
  for (int k = 0; k < count(points); ++k) {
    for (int d = 0; d < dimension; ++d) text += fmt::format("{},", points[k][d]);
    text += fmt::format("{}\n", values[k]);
  }
  return text;
}

double root_mean_square(const Expression& function, const std::vector<Point>& points) {
  const std::vector<double> values = evaluate(function, points);
  return as_vector(values).norm() / std::sqrt(count(points));
}

}  // namespace

TEST_CASE("a table is read as people save it", "[serial]") {
  const std::string text = GENERATE(
      as<std::string>(), "0,1.5\n10,-2", "T,k\r\n10, -2\r\n\r\n0, 1.5\r\n,\r\n",
      "\xEF\xBB\xBF"
      "0;1,5\r10;-2,0\r",
      "sep=;\nSlab 7, run 2;\nT [\xB0]; k\n0,0;1,5;;\n1E+01;\xE2\x88\x92"
      "2\n;\n",
      "\"T\",\"k\"\n\"0\",\"1,5\"\n\"10\",\"-2\"\n", "# T k\n  0   1.5\n# more\n 1.0D1 -2\n",
      "0 1,5\n10 -2,0\n", "Run;7\nT;;k\n0.0;;1,5\n10;;-2", "\t0\t+1,5\n\t10\t-2\n", "0,1.5\n0,1.5\n10,-2",
      std::string("\xFF\xFE"
                  "0\0\t\0"
                  "1\0.\0"
                  "5\0\n\0"
                  "1\0"
                  "0\0\t\0-\0"
                  "2\0",
                  24));
  CAPTURE(text);
  CHECK(evaluate(of_position(DataTable("k", text)), {{-1}, {5}, {11}}) == std::vector{1.5, -0.25, -2.0});
}

TEST_CASE("a table that is faulty or ambiguous is refused with the line", "[serial]") {
  const auto [text, message] =
      GENERATE(table<std::string, std::string>({{"", "no line"},
                                                {"T;k\n1;2 W\n", "no line"},
                                                {"0,1\n1,x\n2,3", "line 2: \"x\""},
                                                {"0,1.O\n1,1\n2,3", "line 1"},
                                                {"0,1\n1,nan\n2,3", "line 2"},
                                                {"0,1,2\n1,,3\n2,3,4", "line 2: a cell is empty"},
                                                {"0,1\n1,\n2,3", "1 in line 2"},
                                                {"0,1\n1,2\nmean,1.5", "line 3"},
                                                {"0,1\n0,5,2\n1,3", "decimal commas need"},
                                                {"0\t1,250\n1\t2,500", "separate thousands"},
                                                {"0;1.250\n1;2,5", "separate thousands"},
                                                {"0,1\n-1,1\n0,2", "lines 1 and 3"},
                                                {"0,1", "different rows"},
                                                {"T,k\nn/a,1\n1,1\n2,3", "line 2"},
                                                {"k [W],T\n1,0\n2,9", "last column"},
                                                {"750;1\n1.000;2", "separate thousands"},
                                                {"750;1,5\n1,000;2", "separate thousands"},
                                                {"T;k\n#DIV/0!;1\n1;1\n2;3", "line 2"},
                                                {"1,2,3,4,5", "one to three"},
                                                {"0,1\n1,1e300", "missing data"}}));
  CHECK_THAT(refusal([&text = text] { DataTable("k", text); }), ContainsSubstring(message));
}

TEST_CASE("a damaged table is read or refused", "[serial]") {
  std::mt19937 random(7);  // NOLINT(cert-msc51-cpp): repeatable on purpose
  const std::string letters = ",;\t \n\r\".-e#0129";
  int refused = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    std::string text = trial % 2 == 0 ? "T;k\n0;1,5\n1;2\n2;4\n" : "0,0,1\n1,0,2\n0,1,3\n1,1,4\n";
    for (int k = 0; k < 2; ++k) text[random() % text.size()] = letters[random() % letters.size()];
    refused += refusal([&] { parse_as("table", text); }) == "(accepted)" ? 0 : 1;
  }
  CHECK(refused > 1000);
  CHECK(refused < 2900);
}

TEST_CASE("radial basis functions interpolate, and converge with their derivatives", "[serial]") {
  const int dimension = GENERATE(2, 3);
  const Expression x = Expression::variable(0);
  const Expression y = Expression::variable(1);
  const Expression function = exp(x) * sin(3 * y + Expression::variable(2));
  const std::vector<Point> trials = random_points(400, dimension, 1);
  std::vector<std::array<double, 3>> errors;
  for (const int side : {10, 20}) {
    const std::vector<Point> points = random_points(8 * integer_power(side, dimension), dimension, 2);
    const Expression error = of_position(DataTable("g", sampled(function, points, dimension))) - function;
    CHECK(root_mean_square(error, {points.begin(), points.begin() + 100}) < 1e-10);
    errors.push_back({root_mean_square(error, trials), root_mean_square(derivative(error, 1), trials),
                      root_mean_square(derivative(derivative(error, 0), 1), trials)});
  }
  for (int order = 0; order < 3; ++order) CHECK(std::log2(errors[0][order] / errors[1][order]) > 2.6 - order);
}

TEST_CASE("points on lines, on a plane, on a sphere or in other units are interpolated", "[serial]") {
  const int layout = GENERATE(0, 1, 2, 3);
  CAPTURE(layout);
  const auto place = [&](Point p, bool is_datum) -> Point {
    if (layout == 0) return {p[0], is_datum ? std::round(11 * p[1]) / 11 + 1e-5 * p[2] : p[1], 0};
    if (layout == 1) return {p[0], p[1], 0.3};
    if (layout == 2)
      return {std::cos(6.3 * p[0]) * std::sin(3 * p[1]), std::sin(6.3 * p[0]) * std::sin(3 * p[1]),
              std::cos(3 * p[1])};
    return {5e6 + 1e3 * p[0], 1e-6 * p[1], 0};
  };
  std::vector<Point> points = random_points(3000, 3, 3);
  std::vector<Point> trials = random_points(300, 3, 4);
  for (Point& point : points) point = place(point, true);
  for (Point& point : trials) point = place(point, false);
  const Expression x = Expression::variable(0);
  const Expression y = Expression::variable(1);
  const Expression function = layout == 3 ? sin(1e-3 * x + 2e6 * y) : sin(x + 2 * y);
  const Expression fit = of_position(DataTable("g", sampled(function, points, layout % 3 == 0 ? 2 : 3)));
  const double linear_between_lines = std::pow(2.0 / 11, 2) / 8;
  CHECK(root_mean_square(fit - function, trials) < (layout == 0 ? linear_between_lines : 1e-3));
}

TEST_CASE("a grid over decades stays between its lines", "[serial]") {
  std::vector<Point> points(42);
  for (int k = 0; k < count(points); ++k)
    points[k] = {300.0 + 50 * (k % 7), std::pow(10, 2 + std::div(k, 7).quot), 0};
  const DataTable table(
      "g", sampled(Expression::variable(0) / 300 + log(Expression::variable(1)) / std::log(10), points, 2));
  CHECK_THAT(evaluate(of_position(table), {{475, 5.5e6, 0}})[0], WithinRel(475.0 / 300 + 6.5, 1e-10));
}

TEST_CASE("a conductivity from a table gives Kirchhoff's solution, and warns beyond its end") {
  const ScratchFile file("T;k\n0;1\n100;2\n50;1,5\n");
  const std::string options =
      "-table_k " + file.path + " -cells 4 -degree 6 -probe 0.5 -dirichlet_xmin 0 -dirichlet_xmax ";
  const Outcome inside =
      run(options + "100 -diffusion k(u) -method " + GENERATE(as<std::string>(), "auto", "ls"));
  CHECK_THAT(inside.probes[0], WithinAbs(std::sqrt(25000) - 100, 1e-5));
  CHECK(inside.warnings.empty());
  CHECK_THAT(run(options + "200 -diffusion k(u)").warnings, ContainsSubstring("beyond its range [0, 100]"));
  CHECK(run(options + "200 -diffusion if(u<100,k(u),2)").warnings.empty());
  CHECK_THAT(refusal(options + "1 -diffusion k(u,x)"), ContainsSubstring("takes 1 argument"));
  CHECK_THAT(refusal("-table_sin " + file.path), ContainsSubstring("-table_sin"));
}

TEST_CASE("steps and quadrature meet a table's pulse and its jump") {
  const ScratchFile file("0,0\n5,0\n5.001,1000\n5.002,0\n9,0\n9,2\n10,2\n");
  const std::string options = "-cells 2 -degree 2 -table_q " + file.path;
  CHECK_THAT(run(options + " -source q(t) -neumann 0 -time_end 10").integral_u, WithinRel(3, 1e-4));
  CHECK_THAT(known(run(options + " -upper 10 -source q(x)").outflow), WithinRel(3, 1e-9));
}

TEST_CASE("scattered boundary data give the harmonic function, in the drivers and the library") {
  const ScratchFile file(
      sampled(exp(Expression::variable(0)) * sin(Expression::variable(1)), random_points(900, 2, 5), 2));
  const double exact = std::exp(0.5) * std::sin(0.5);
  const Outcome inside = run("-dirichlet g(x,y) -probe 0.5,0.5 -table_g " + file.path);
  CHECK_THAT(inside.probes[0], WithinAbs(exact, 1e-4));
  CHECK(inside.warnings.empty());
  CHECK_THAT(run("-dirichlet g(x,y) -upper 2,1 -table_g " + file.path).warnings,
             ContainsSubstring("far from its points"));
  lsfem::System system(lsfem::Mesh::box(lsfem::Session(), {.cells = {3, 3}}));
  const lsfem::Scalar u = system.scalar("u");
  const lsfem::Vector w = system.vector("w", lsfem::Space::hdiv);
  system.equation(w + grad(u));
  system.equation(div(w));
  system.fix(u, system.table(file.path, {lsfem::position()[0], lsfem::position()[1]}));
  CHECK_THAT(system.solve().evaluate(u, {0.5, 0.5}), WithinAbs(exact, 1e-4));
}

}  // namespace lsfem::detail::testing
