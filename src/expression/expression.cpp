#include "expression/expression.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <set>
#include <unordered_map>

#include "expression/cell_data.hpp"
#include "expression/tabulated.hpp"

namespace lsfem::detail {

struct Expression::Node {
  Operation operation;
  int depth;
  double leaf;
  std::array<Expression, 3> arguments;
  std::shared_ptr<const Function> function = {};
  std::shared_ptr<const GivenField> field = {};
  std::shared_ptr<const Tabulated> table = {};
  std::shared_ptr<const CellData> data = {};
};

namespace {

using Operands = std::array<Expression, 3>;

/// Rebuilds a graph from the leaves up: `rule(node, results for its arguments)`, once for each node.
template <class Rule>
Expression fold(const Expression& expression, std::unordered_map<const void*, Expression>& done,
                const Rule& rule) {
  if (const auto found = done.find(expression.identity()); found != done.end()) return found->second;
  Operands results;
  for (int k = 0; k < arity(expression.operation()); ++k)
    results[k] = fold(expression.argument(k), done, rule);
  return done[expression.identity()] = rule(expression, results);
}

template <class Rule>
Expression fold(const Expression& expression, const Rule& rule) {
  std::unordered_map<const void*, Expression> done;
  return fold(expression, done, rule);
}

std::optional<Expression> simplified(Operation operation, const Expression& a, const Expression& b,
                                     const Expression& c) {
  switch (operation) {
    case Operation::negate:
      if (a.operation() == Operation::negate) return a.argument(0);
      break;
    case Operation::add:
      if (a.is(0) || b.is(0)) return a.is(0) ? b : a;
      break;
    case Operation::subtract:
      if (a.is(0) || b.is(0)) return a.is(0) ? -b : a;
      break;
    case Operation::multiply:
      if (a.is(0) || b.is(0)) return Expression();
      if (a.is(1) || b.is(1)) return a.is(1) ? b : a;
      break;
    case Operation::divide:
      if (a.is(0) || b.is(1)) return a;
      break;
    case Operation::select:
      if (a.constant()) return a.is(0) ? c : b;
      if (b.identity() == c.identity()) return b;
      break;
    default: break;
  }
  return std::nullopt;
}

/// f'(a), for f = operation(a).
Expression slope(const Expression& f) {
  const Expression& a = f.argument(0);
  switch (f.operation()) {
    case Operation::abs: return Expression::make(Operation::sign, a);
    case Operation::sqrt: return 0.5 / f;
    case Operation::exp: return f;
    case Operation::log: return 1 / a;
    case Operation::erf: return 2 * std::numbers::inv_sqrtpi * exp(-square(a));
    case Operation::sin: return cos(a);
    case Operation::cos: return -sin(a);
    case Operation::tan: return 1 + square(f);
    case Operation::asin: return 1 / sqrt(1 - square(a));
    case Operation::acos: return -1 / sqrt(1 - square(a));
    case Operation::atan: return 1 / (1 + square(a));
    case Operation::sinh: return Expression::make(Operation::cosh, a);
    case Operation::cosh: return Expression::make(Operation::sinh, a);
    case Operation::tanh: return 1 - square(f);
    case Operation::asinh: return 1 / sqrt(square(a) + 1);
    case Operation::acosh: return 1 / sqrt(square(a) - 1);
    case Operation::atanh: return 1 / (1 - square(a));
    default: return 0;
  }
}

/// `slope` times the derivative of a root's argument. Where a clamp keeps that at zero, as in sqrt(max(u,
/// 0)), the root is flat although `slope` is infinite.
Expression through_root(const Expression& slope, const Expression& inner) {
  return holds_any(inner, {Operation::select}) ? select(inner, slope * inner, 0) : slope * inner;
}

/// The derivative of f, from the derivatives `d` of its arguments.
Expression chain_rule(const Expression& f, const Operands& d) {
  if (d[0].is(0) && d[1].is(0) && d[2].is(0)) return 0;
  const Expression& a = f.argument(0);
  const Expression& b = f.argument(1);
  switch (f.operation()) {
    case Operation::call: return NAN;
    case Operation::look_up: {
      Expression sum = 0;
      for (int k = 0; k < 3; ++k) {
        if (const auto partial = d[k].is(0) ? nullptr : f.table()->slope(k))
          sum += Expression::look_up(partial, {a, b, f.argument(2)}) * d[k];
      }
      return sum;
    }
    case Operation::negate: return -d[0];
    case Operation::add: return d[0] + d[1];
    case Operation::subtract: return d[0] - d[1];
    case Operation::multiply: return d[0] * b + a * d[1];
    case Operation::divide: return (d[0] - f * d[1]) / b;
    case Operation::sqrt: return through_root(slope(f), d[0]);
    case Operation::power: return through_root(b * pow(a, b - 1), d[0]) + f * log(a) * d[1];
    case Operation::atan2: return (b * d[0] - a * d[1]) / (square(a) + square(b));
    case Operation::min: return select(less(a, b), d[0], d[1]);
    case Operation::max: return select(less(b, a), d[0], d[1]);
    case Operation::select: return select(a, d[1], d[2]);
    default: return slope(f) * d[0];
  }
}

}  // namespace

Expression::Expression(double value) {
  if (value != 0) node_ = std::make_shared<Node>(Node{Operation::constant, 0, value, {}});
}

Expression Expression::variable(int number, std::shared_ptr<const GivenField> field) {
  return Expression(std::make_shared<Node>(
      Node{Operation::variable, 0, static_cast<double>(number), {}, {}, std::move(field)}));
}

Expression Expression::make(Operation operation, const Expression& a, const Expression& b,
                            const Expression& c) {
  if (a.constant() && b.constant() && c.constant()) return apply(operation, a.leaf(), b.leaf(), c.leaf());
  if (const auto simpler = simplified(operation, a, b, c)) return *simpler;
  const int depth = 1 + std::max({a.depth(), b.depth(), c.depth()});
  return Expression(std::make_shared<Node>(Node{operation, depth, 0, {a, b, c}}));
}

Expression Expression::call(Function function) {
  const Operands x = {variable(0), variable(1), variable(2)};
  return Expression(std::make_shared<Node>(
      Node{Operation::call, 1, 0, x, std::make_shared<Function>(std::move(function))}));
}

Expression Expression::component(const std::shared_ptr<const CellData>& data, int component) {
  Node node = *call([=](const Point& point) { return data->value(point, component); }).node_;
  node.leaf = component;
  node.data = data;
  return Expression(std::make_shared<Node>(std::move(node)));
}

std::shared_ptr<const CellData> Expression::cell_data() const { return node_ ? node_->data : nullptr; }

Expression Expression::look_up(std::shared_ptr<const Tabulated> table, const Operands& arguments) {
  const int depth = 1 + std::max({arguments[0].depth(), arguments[1].depth(), arguments[2].depth()});
  return Expression(
      std::make_shared<Node>(Node{Operation::look_up, depth, 0, arguments, {}, {}, std::move(table)}));
}

std::shared_ptr<const Tabulated> Expression::table() const { return node_ ? node_->table : nullptr; }

Expression Expression::with(const Operands& arguments) const {
  if (operation() == Operation::look_up) return look_up(table(), arguments);
  if (operation() != Operation::call) return make(operation(), arguments[0], arguments[1], arguments[2]);
  Node node = *node_;
  node.arguments = arguments;
  return Expression(std::make_shared<Node>(std::move(node)));
}

std::shared_ptr<const Expression::Function> Expression::function() const {
  return node_ ? node_->function : nullptr;
}

std::shared_ptr<const GivenField> Expression::given_field() const { return node_ ? node_->field : nullptr; }

Operation Expression::operation() const { return node_ ? node_->operation : Operation::constant; }
const Expression& Expression::argument(int k) const { return node_->arguments[k]; }
double Expression::leaf() const { return node_ ? node_->leaf : 0; }
int Expression::depth() const { return node_ ? node_->depth : 0; }

std::optional<double> Expression::constant() const {
  return operation() == Operation::constant ? std::optional(leaf()) : std::nullopt;
}

Expression pow(const Expression& base, const Expression& exponent) {
  // Products are cheaper than pow, but their rounding grows with the exponent.
  constexpr double most_by_squaring = 32;
  const double n = exponent.leaf();
  if (base.constant() || !exponent.constant() || n != std::round(n) || std::abs(n) > most_by_squaring) {
    return Expression::make(Operation::power, base, exponent);
  }
  if (n == 0) return 1;
  if (n < 0) return 1 / pow(base, -n);
  return std::fmod(n, 2) == 1 ? base * pow(base, n - 1) : square(pow(base, n / 2));
}

Expression derivative(const Expression& expression, int variable) {
  return fold(expression, [&](const Expression& f, const Operands& d) -> Expression {
    if (f.operation() == Operation::variable) return f.leaf() == variable ? 1 : 0;
    return chain_rule(f, d);
  });
}

Expression substitute(const Expression& expression,
                      const std::function<std::optional<Expression>(int)>& replacement) {
  return fold(expression, [&](const Expression& f, const Operands& a) {
    if (f.operation() == Operation::variable) return replacement(static_cast<int>(f.leaf())).value_or(f);
    return f.constant() ? f : f.with(a);
  });
}

Expression substitute(const Expression& expression, int variable, const Expression& replacement) {
  return substitute(
      expression, [&](int number) { return number == variable ? std::optional(replacement) : std::nullopt; });
}

std::vector<Expression> nodes_of(const Expression& expression) {
  std::vector<Expression> nodes;
  fold(expression, [&](const Expression& f, const Operands& /*unused*/) { return nodes.emplace_back(f); });
  return nodes;
}

std::vector<int> variables(const Expression& expression) {
  std::set<int> found;
  for (const Expression& node : nodes_of(expression)) {
    if (node.operation() == Operation::variable) found.insert(static_cast<int>(node.leaf()));
  }
  return {found.begin(), found.end()};
}

Expression rebuilt(const Expression& expression,
                   const std::function<Expression(const Expression& node, const Expression& image)>& change) {
  return fold(expression, [&](const Expression& f, const Operands& a) {
    return change(f, arity(f.operation()) == 0 ? f : f.with(a));
  });
}

bool depends_on(const Expression& expression, int variable) {
  const std::vector<int> found = variables(expression);
  return std::binary_search(found.begin(), found.end(), variable);
}

bool holds_any(const Expression& expression, std::initializer_list<Operation> operations) {
  return std::ranges::any_of(nodes_of(expression), [&](const Expression& node) {
    return std::ranges::count(operations, node.operation()) > 0;
  });
}

bool are_alike(const Expression& a, const Expression& b) {
  if (a.identity() == b.identity()) return true;
  if (a.operation() != b.operation()) return false;
  for (int k = 0; k < arity(a.operation()); ++k) {
    if (a.argument(k).operation() != b.argument(k).operation()) return false;
  }
  std::map<std::tuple<Operation, std::uint64_t, const void*, std::array<double, 3>>, double> numbers;
  const auto number = [&](const Expression& f, const Operands& parts) -> Expression {
    return numbers
        .try_emplace({f.operation(),
                      std::bit_cast<std::uint64_t>(f.leaf()),
                      f.table()      ? f.table().get()
                      : f.function() ? static_cast<const void*>(f.function().get())
                                     : f.given_field().get(),
                      {parts[0].leaf(), parts[1].leaf(), parts[2].leaf()}},
                     numbers.size())
        .first->second;
  };
  const double first = fold(a, number).leaf();
  return first == fold(b, number).leaf();
}

VectorExpression operator+(const VectorExpression& a, const VectorExpression& b) {
  return {{a[0] + b[0], a[1] + b[1], a[2] + b[2]}};
}

VectorExpression operator-(const VectorExpression& a, const VectorExpression& b) {
  return {{a[0] - b[0], a[1] - b[1], a[2] - b[2]}};
}

VectorExpression operator*(const Expression& factor, const VectorExpression& a) {
  return {{factor * a[0], factor * a[1], factor * a[2]}};
}

Expression dot(const VectorExpression& a, const VectorExpression& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

}  // namespace lsfem::detail
