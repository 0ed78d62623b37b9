#include <rapidcheck.h>

#include <numbers>
#include <random>

#include "expression/parser.hpp"
#include "expression/program.hpp"
#include "expression/symbols.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {
namespace {

Expression parsed(const std::string& text) { return parse_expression(text, {.dimension = 3}); }
double at(const Expression& expression, const Point& point) { return evaluate(expression, {point})[0]; }

Expression random_expression(std::mt19937& random, int depth) {
  if (depth == 0)
    return random() % 4 == 0 ? Expression(static_cast<double>(random() % 3))
                             : Expression::variable(static_cast<int>(random() % 3));
  const Expression a = random_expression(random, depth - 1);
  const Expression b = random_expression(random, static_cast<int>(random() % depth));
  const std::array<Expression, 8> forms = {
      a + b,       a - b, a * b, a / (2 + square(b)), sin(a) * a, max(a, b), select(less(a, b), b, -a),
      exp(-abs(a))};
  return forms[random() % forms.size()];
}

}  // namespace

TEST_CASE("operators bind as in mathematics", "[serial]") {
  const auto [text, value] = GENERATE(table<std::string, double>({{"-x^2", -4},
                                                                  {"2^3^2", 512},
                                                                  {"1/2", 0.5},
                                                                  {"2**-1", 0.5},
                                                                  {"1-x-y", -4},
                                                                  {"12/x/y", 2},
                                                                  {"-1^2", -1},
                                                                  {"x<y && y<=3 && !(x==y)", 1},
                                                                  {"x>y || x!=2", 0},
                                                                  {"if(x>=2,y,log(-1))", 3},
                                                                  {"MAX(x,y,-z)", 3},
                                                                  {"ln(e)+log10(100)", 3},
                                                                  {"Cos(PI)", -1},
                                                                  {"pow(x,-2)", 0.25},
                                                                  {"1.5e1+.5", 15.5},
                                                                  {"2\u00d7x \u2212 1", 3},
                                                                  {"(-x)^3", -8}}));
  CAPTURE(text);
  CHECK_THAT(at(parsed(text), {2, 3, 5}), WithinAbs(value, 1e-13));
}

TEST_CASE("first and second derivatives of every function match difference quotients", "[serial]") {
  const std::string text =
      GENERATE(as<std::string>(), "sqrt(x)", "exp(x*y)", "log(x)", "erf(x)", "sin(x)*cos(x)", "tan(x)",
               "asin(x)", "acos(x)", "atan(x)", "sinh(x)/cosh(2*x)", "tanh(x)", "asinh(x)", "acosh(x+1)",
               "atanh(x)", "atan2(x,y-x)", "x^y", "y^x", "x^x", "x^-3", "abs(x-1)^3", "min(x^2,y)",
               "max(x^2,-y)", "if(x<y,x^3,x)", "sech(x)", "cot(x)");
  CAPTURE(text);
  Expression f = parsed(text);
  for (int order = 1; order <= 2; ++order) {
    const double quotient = (at(f, {0.4 + 1e-6, 0.7, 0}) - at(f, {0.4 - 1e-6, 0.7, 0})) / 2e-6;
    f = derivative(f, symbol::coordinate(0));
    CHECK_THAT(at(f, {0.4, 0.7, 0}), WithinRel(quotient, 1e-7));
  }
}

TEST_CASE("batch evaluation equals folding constants, whichever inputs are uniform", "[serial]") {
  CHECK(rc::check([](unsigned seed, std::uint8_t uniform) {
    constexpr int points = 70;
    std::mt19937 random(seed);
    const std::vector<Expression> outputs = {random_expression(random, 6), random_expression(random, 4),
                                             random_expression(random, 0)};
    std::vector<Pack> inputs(3 * points);
    for (int k = 0; k < count(inputs) * lanes; ++k)
      inputs[k / lanes][k % lanes] = std::uniform_real_distribution(-1.0, 1.0)(random);
    std::vector<Column> variables(3);
    for (int v = 0; v < 3; ++v) variables[v] = {&inputs[v * points], (uniform >> v) % 2 == 1};
    Program program(outputs);
    const auto columns = program.run(variables, points);
    for (int k = 0; k < count(outputs); ++k) {
      for (const int q : {0, 33, points - 1}) {
        const double folded =
            substitute(outputs[k], [&](int v) { return Expression(variables[v][q][1]); }).leaf();
        RC_ASSERT(std::abs(columns[k][q][1] - folded) <= 1e-12 * (1 + std::abs(folded)));
      }
    }
  }));
}

TEST_CASE("a bad expression is refused with its cause", "[serial]") {
  const auto [text, cause] =
      GENERATE(table<std::string, std::string>({{"sin(x", "')' is missing"},
                                                {"2x", "operator is missing"},
                                                {"k*x", "constant k="},
                                                {"0,5", "decimal mark"},
                                                {"0<x<1", "do not chain"},
                                                {"sine(x)", "did you mean sin"},
                                                {"atan2(x)", "2 arguments"},
                                                {"x+", "must come here"},
                                                {"u", "lsfem-transport"},
                                                {"1e999", "range"},
                                                {"x=1", "=="},
                                                {std::string(5000, '(') + "1", "nested"},
                                                {std::string(5000, '-') + "1", "nested"}}));
  CHECK_THAT(refusal([&text = text] { parsed(text); }), ContainsSubstring(cause));
}

TEST_CASE("constants may use earlier ones, but no reserved name", "[serial]") {
  CHECK(parse_constants("a=max(1,2), L = a*pi").at("L") == 2 * std::numbers::pi);
  CHECK_THAT(refusal([] { parse_constants("x=1"); }), ContainsSubstring("taken"));
  CHECK_THAT(refusal([] { parse_constants("a=1/0"); }), ContainsSubstring("finite"));
}

}  // namespace lsfem::detail::testing
