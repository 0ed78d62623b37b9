#include "expression/symbols.hpp"

namespace lsfem {

CellMap::CellMap(int dimension) {
  std::array<VectorExpression, 3> padded;  // J, with the identity beyond the dimension
  VectorExpression reference_normal;
  for (int i = 0; i < 3; ++i) padded[i][i] = 1;
  for (int i = 0; i < dimension; ++i) {
    x[i] = Expression::variable(symbol::coordinate(i));
    reference_normal[i] = Expression::variable(symbol::reference_normal(i));
    for (int j = 0; j < dimension; ++j)
      padded[i][j] = jacobian[i][j] = Expression::variable(symbol::jacobian(i, j));
  }
  const auto cofactor = [&](int i, int j) {
    const auto& a = padded[(i + 1) % 3];
    const auto& b = padded[(i + 2) % 3];
    return a[(j + 1) % 3] * b[(j + 2) % 3] - a[(j + 2) % 3] * b[(j + 1) % 3];
  };
  for (int j = 0; j < dimension; ++j) determinant += padded[0][j] * cofactor(0, j);
  const Expression reciprocal = 1 / determinant;
  for (int i = 0; i < dimension; ++i) {
    for (int j = 0; j < dimension; ++j) inverse[i][j] = cofactor(j, i) * reciprocal;
  }
  cell_measure = abs(determinant);
  const VectorExpression outward = gradient(reference_normal);
  const Expression length = norm(outward);
  facet_measure = cell_measure * length;
  normal = (1 / length) * outward;
}

VectorExpression CellMap::gradient(const VectorExpression& reference) const {
  return reference[0] * inverse[0] + reference[1] * inverse[1] + reference[2] * inverse[2];
}

VectorExpression CellMap::piola(const VectorExpression& reference) const {
  const Expression scale = 1 / cell_measure;
  VectorExpression result;
  for (int i = 0; i < 3; ++i) result[i] = dot(scale * jacobian[i], reference);
  return result;
}

Expression in_role(const Expression& expression, symbol::Role role) {
  return substitute(expression, [&](int number) -> std::optional<Expression> {
    if (!symbol::is_jet(symbol::Role::state, number)) return std::nullopt;
    return Expression::variable(symbol::jet(role, number - symbol::first_jet));
  });
}

VectorExpression in_role(const VectorExpression& vector, symbol::Role role) {
  return {{in_role(vector[0], role), in_role(vector[1], role), in_role(vector[2], role)}};
}

std::vector<int> jets_in(const Expression& expression, symbol::Role role) {
  std::vector<int> jets;
  for (const int number : variables(expression)) {
    if (symbol::is_jet(role, number)) jets.push_back(number - symbol::jet(role, 0));
  }
  return jets;
}

VectorExpression gradient(const Expression& expression, int dimension) {
  VectorExpression result;
  for (int d = 0; d < dimension; ++d) result[d] = derivative(expression, symbol::coordinate(d));
  return result;
}

Expression divergence(const VectorExpression& vector) {
  Expression result;
  for (int d = 0; d < 3; ++d) result += derivative(vector[d], symbol::coordinate(d));
  return result;
}

}  // namespace lsfem
