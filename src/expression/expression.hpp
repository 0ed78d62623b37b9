// Symbolic expressions and their exact differentiation by the chain rule. Coefficients, data, the map from
// the reference cell and the equations are all such graphs, so Jacobians need no finite differences.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "expression/operation.hpp"

namespace lsfem::detail {

/// A quantity of a known finite element function. The evaluator of a space defines it.
struct GivenField;
class CellData;
class Tabulated;

/// A real function of numbered variables, as an immutable graph. Arithmetic on expressions records
/// itself, so code written for any scalar type can be differentiated by calling it with them.
class Expression {
 public:
  Expression(double value = 0);
  static Expression variable(int number, std::shared_ptr<const GivenField> field = {});
  using Function = std::function<double(const std::array<double, 3>&)>;
  /// `function` of the variables 0 to 2. It must not throw, and has no derivative by them.
  static Expression call(Function function);
  /// A `call` of one component of the data.
  static Expression component(const std::shared_ptr<const CellData>& data, int component);
  /// It stays a node on constants too, so that a reading beyond the table can be found.
  static Expression look_up(std::shared_ptr<const Tabulated> table,
                            const std::array<Expression, 3>& arguments);
  /// Folds constants, and drops terms and factors that change nothing.
  static Expression make(Operation operation, const Expression& a, const Expression& b = {},
                         const Expression& c = {});

  [[nodiscard]] Operation operation() const;
  [[nodiscard]] const Expression& argument(int k) const;
  /// The same operation on other arguments.
  [[nodiscard]] Expression with(const std::array<Expression, 3>& arguments) const;
  /// Null unless the operation is `call`.
  [[nodiscard]] std::shared_ptr<const Function> function() const;
  /// Null unless it is a `component`, whose number is then the `leaf`.
  [[nodiscard]] std::shared_ptr<const CellData> cell_data() const;
  /// Null unless the operation is `look_up`.
  [[nodiscard]] std::shared_ptr<const Tabulated> table() const;
  /// Null unless a variable was made with one.
  [[nodiscard]] std::shared_ptr<const GivenField> given_field() const;
  /// The value of a constant, or the number of a variable.
  [[nodiscard]] double leaf() const;
  [[nodiscard]] std::optional<double> constant() const;
  [[nodiscard]] bool is(double value) const { return constant() == value; }
  [[nodiscard]] int depth() const;
  /// Equal for copies of one expression.
  [[nodiscard]] const void* identity() const { return node_.get(); }

 private:
  struct Node;
  explicit Expression(std::shared_ptr<const Node> node) : node_(std::move(node)) {}

  std::shared_ptr<const Node> node_;  // null stands for zero
};

inline Expression operator-(const Expression& a) { return Expression::make(Operation::negate, a); }
inline Expression operator+(const Expression& a, const Expression& b) {
  return Expression::make(Operation::add, a, b);
}
inline Expression operator-(const Expression& a, const Expression& b) {
  return Expression::make(Operation::subtract, a, b);
}
inline Expression operator*(const Expression& a, const Expression& b) {
  return Expression::make(Operation::multiply, a, b);
}
inline Expression operator/(const Expression& a, const Expression& b) {
  return Expression::make(Operation::divide, a, b);
}
inline Expression& operator+=(Expression& a, const Expression& b) { return a = a + b; }
Expression pow(const Expression& base, const Expression& exponent);
inline Expression square(const Expression& a) { return a * a; }
inline Expression abs(const Expression& a) { return Expression::make(Operation::abs, a); }
inline Expression sqrt(const Expression& a) { return Expression::make(Operation::sqrt, a); }
inline Expression exp(const Expression& a) { return Expression::make(Operation::exp, a); }
inline Expression log(const Expression& a) { return Expression::make(Operation::log, a); }
inline Expression sin(const Expression& a) { return Expression::make(Operation::sin, a); }
inline Expression cos(const Expression& a) { return Expression::make(Operation::cos, a); }
inline Expression min(const Expression& a, const Expression& b) {
  return Expression::make(Operation::min, a, b);
}
inline Expression max(const Expression& a, const Expression& b) {
  return Expression::make(Operation::max, a, b);
}
inline Expression less(const Expression& a, const Expression& b) {
  return Expression::make(Operation::less, a, b);
}
inline Expression equal(const Expression& a, const Expression& b) {
  return Expression::make(Operation::equal, a, b);
}
inline Expression select(const Expression& test, const Expression& a, const Expression& b) {
  return Expression::make(Operation::select, test, a, b);
}

/// The exact partial derivative. Comparisons count as constant.
Expression derivative(const Expression& expression, int variable);

/// Replaces each variable for which `replacement` returns something.
Expression substitute(const Expression& expression,
                      const std::function<std::optional<Expression>(int)>& replacement);
Expression substitute(const Expression& expression, int variable, const Expression& replacement);

/// Each subexpression once, after its arguments.
std::vector<Expression> nodes_of(const Expression& expression);
/// Builds an expression again from its leaves. `change` gets each node, and its image on the changed
/// arguments.
Expression rebuilt(const Expression& expression,
                   const std::function<Expression(const Expression& node, const Expression& image)>& change);

/// The variables that occur, in ascending order.
std::vector<int> variables(const Expression& expression);
bool depends_on(const Expression& expression, int variable);
bool holds_any(const Expression& expression, std::initializer_list<Operation> operations);
inline bool holds_call(const Expression& expression) { return holds_any(expression, {Operation::call}); }
/// Whether it is a < b or a <= b.
inline bool is_test(const Expression& node) {
  return node.operation() == Operation::less || node.operation() == Operation::less_equal;
}
/// Whether it is a test, a sign or a floor: constant but for its jumps.
inline bool is_step(const Expression& node) {
  return is_test(node) || node.operation() == Operation::sign || node.operation() == Operation::floor;
}
/// The remainder of a / b, with the sign of b.
inline Expression mod(const Expression& a, const Expression& b) {
  return a - b * Expression::make(Operation::floor, a / b);
}
/// Whether the two are built alike.
bool are_alike(const Expression& a, const Expression& b);

/// A vector in space. Components beyond the dimension are zero.
struct VectorExpression : std::array<Expression, 3> {};

VectorExpression operator+(const VectorExpression& a, const VectorExpression& b);
VectorExpression operator-(const VectorExpression& a, const VectorExpression& b);
VectorExpression operator*(const Expression& factor, const VectorExpression& a);
Expression dot(const VectorExpression& a, const VectorExpression& b);
inline Expression square(const VectorExpression& a) { return dot(a, a); }
inline Expression norm(const VectorExpression& a) { return sqrt(dot(a, a)); }

}  // namespace lsfem::detail
