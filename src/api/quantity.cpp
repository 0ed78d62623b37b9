#include "lsfem/quantity.hpp"

#include "api/solution_fields.hpp"
#include "api/state.hpp"
#include "base/error.hpp"
#include "system/physical.hpp"

namespace lsfem {
namespace {

using detail::Access;
using detail::Expression;
using detail::Operation;

/// The system whose fields the arguments hold, or 0.
template <class... Scalars>
int system_of(const Scalars&... arguments) {
  const int system = std::max({Access::of(arguments).system...});
  if (((Access::of(arguments).system != 0 && Access::of(arguments).system != system) || ...))
    throw detail::input_error(
        "fields of two systems cannot be combined; solution[field] gives a solved one as data");
  return system;
}

Scalar within_depth(detail::Quantity result) {
  constexpr int deepest = 4000;  // the algorithms on expressions recurse
  if (result.expression.depth() > deepest)
    throw detail::input_error("a quantity has more than {} operations in a row; use function() for such data",
                              deepest);
  return Access::scalar(std::move(result.expression), result.system, std::move(result.leaves));
}

/// `rule` of the arguments' expressions.
template <class Rule, class... Scalars>
Scalar combine(const Rule& rule, const Scalars&... arguments) {
  detail::Quantity result = {0, system_of(arguments...)};
  result.expression = rule(Access::of(arguments).expression...);
  (add_leaves(Access::of(arguments), result), ...);
  return within_depth(std::move(result));
}

/// The same for a derivative in space.
template <class Rule, class... Scalars>
Scalar differentiate(const Rule& rule, const Scalars&... arguments) {
  const int system = system_of(arguments...);
  const detail::SpareBlocks spare({Access::of(arguments)...});
  detail::Quantity result = spare.to_leaves(rule(spare.to_fields(Access::of(arguments))...));
  result.system = system;
  return within_depth(std::move(result));
}

template <class... Scalars>
Scalar make(Operation operation, const Scalars&... arguments) {
  return combine([&](const auto&... parts) { return Expression::make(operation, parts...); }, arguments...);
}

template <class Component>
Vector make_vector(const Component& component) {
  return {component(0), component(1), component(2)};
}

int checked(int index) {
  if (index < 0 || index > 2)
    throw detail::input_error("a vector has the components 0, 1 and 2, but no {}", index);
  return index;
}

Scalar slope(const Scalar& a, int direction) {
  return differentiate(
      [&](const Expression& expression) { return detail::physical::slope(expression, direction); }, a);
}

}  // namespace

Scalar::Scalar(double value) : quantity_(std::make_shared<detail::Quantity>(detail::Quantity{value, 0})) {}

Scalar Vector::operator[](int index) const& { return components_[checked(index)]; }
Scalar& Vector::operator[](int index) & { return components_[checked(index)]; }

Vector position() {
  return make_vector(
      [](int d) { return Access::scalar(Expression::variable(detail::symbol::coordinate(d))); });
}
Vector normal() {
  return make_vector([](int d) { return Access::scalar(detail::physical::normal(d)); });
}

// An exception on one rank would leave the others waiting, whereas all ranks learn of a NaN.
Scalar function(std::function<double(const Point&)> value) {
  return Access::scalar(Expression::call([value = std::move(value)](const Point& point) -> double {
    double result = NAN;
    detail::is_in_function = true;
    try {
      result = value(point);
    } catch (...) {  // it stays NaN
    }
    detail::is_in_function = false;
    return result;
  }));
}

Scalar operator-(const Scalar& a) { return make(Operation::negate, a); }
Scalar operator+(const Scalar& a, const Scalar& b) { return make(Operation::add, a, b); }
Scalar operator-(const Scalar& a, const Scalar& b) { return make(Operation::subtract, a, b); }
Scalar operator*(const Scalar& a, const Scalar& b) { return make(Operation::multiply, a, b); }
Scalar operator/(const Scalar& a, const Scalar& b) { return make(Operation::divide, a, b); }
Scalar operator<(const Scalar& a, const Scalar& b) { return make(Operation::less, a, b); }
Scalar operator<=(const Scalar& a, const Scalar& b) { return make(Operation::less_equal, a, b); }
Scalar operator!(const Scalar& a) { return where(a, 0, 1); }
Scalar operator&&(const Scalar& a, const Scalar& b) { return where(a, where(b, 1, 0), 0); }
Scalar operator||(const Scalar& a, const Scalar& b) { return where(a, 1, where(b, 1, 0)); }
Scalar where(const Scalar& test, const Scalar& a, const Scalar& b) {
  return make(Operation::select, test, a, b);
}

Scalar abs(const Scalar& a) { return make(Operation::abs, a); }
Scalar sqrt(const Scalar& a) { return make(Operation::sqrt, a); }
Scalar exp(const Scalar& a) { return make(Operation::exp, a); }
Scalar log(const Scalar& a) { return make(Operation::log, a); }
Scalar floor(const Scalar& a) { return make(Operation::floor, a); }
Scalar mod(const Scalar& a, const Scalar& b) { return a - b * floor(a / b); }
Scalar erf(const Scalar& a) { return make(Operation::erf, a); }
Scalar sin(const Scalar& a) { return make(Operation::sin, a); }
Scalar cos(const Scalar& a) { return make(Operation::cos, a); }
Scalar tan(const Scalar& a) { return make(Operation::tan, a); }
Scalar asin(const Scalar& a) { return make(Operation::asin, a); }
Scalar acos(const Scalar& a) { return make(Operation::acos, a); }
Scalar atan(const Scalar& a) { return make(Operation::atan, a); }
Scalar sinh(const Scalar& a) { return make(Operation::sinh, a); }
Scalar cosh(const Scalar& a) { return make(Operation::cosh, a); }
Scalar tanh(const Scalar& a) { return make(Operation::tanh, a); }
Scalar atan2(const Scalar& y, const Scalar& x) { return make(Operation::atan2, y, x); }
Scalar pow(const Scalar& base, const Scalar& exponent) { return combine(detail::pow, base, exponent); }
Scalar min(const Scalar& a, const Scalar& b) { return make(Operation::min, a, b); }
Scalar max(const Scalar& a, const Scalar& b) { return make(Operation::max, a, b); }

Vector operator-(const Vector& a) {
  return make_vector([&](int d) { return -a[d]; });
}
Vector operator+(const Vector& a, const Vector& b) {
  return make_vector([&](int d) { return a[d] + b[d]; });
}
Vector operator-(const Vector& a, const Vector& b) {
  return make_vector([&](int d) { return a[d] - b[d]; });
}
Vector operator*(const Scalar& factor, const Vector& a) {
  return make_vector([&](int d) { return factor * a[d]; });
}
Vector operator*(const Vector& a, const Scalar& factor) { return factor * a; }
Vector operator/(const Vector& a, const Scalar& divisor) { return (1 / divisor) * a; }
Scalar dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

Vector cross(const Vector& a, const Vector& b) {
  return make_vector(
      [&](int d) { return a[(d + 1) % 3] * b[(d + 2) % 3] - a[(d + 2) % 3] * b[(d + 1) % 3]; });
}

// The header's pragma does not reach a friend.
[[gnu::visibility("default")]] Scalar dt(const Scalar& a) { return within_depth(rate_of(Access::of(a))); }

Vector grad(const Scalar& a) {
  return make_vector([&](int d) { return slope(a, d); });
}

Scalar div(const Vector& a) {
  return differentiate([](const auto&... parts) { return detail::physical::divergence({{parts...}}); }, a[0],
                       a[1], a[2]);
}

Vector curl(const Vector& a) {
  const auto turned = [&](int component, int direction) {  // component 2 is the one around an axis
    return slope(a[component], direction) +
           Access::scalar(component == 2 ? detail::physical::hoop(direction) : 0) * a[component];
  };
  return make_vector(
      [&](int d) { return turned((d + 2) % 3, (d + 1) % 3) - turned((d + 1) % 3, (d + 2) % 3); });
}

}  // namespace lsfem
