#include "expression/symbols.hpp"

#include <algorithm>
#include <tuple>

namespace lsfem::detail {

namespace {

using Rows = std::array<VectorExpression, 3>;

/// The inverse of the leading square of this size, and its determinant.
std::pair<Rows, Expression> inverted(Rows matrix, int size) {
  for (int i = size; i < 3; ++i) matrix[i][i] = 1;
  const auto cofactor = [&](int i, int j) {
    const auto& a = matrix[(i + 1) % 3];
    const auto& b = matrix[(i + 2) % 3];
    return a[(j + 1) % 3] * b[(j + 2) % 3] - a[(j + 2) % 3] * b[(j + 1) % 3];
  };
  Expression determinant;
  for (int j = 0; j < size; ++j) determinant += matrix[0][j] * cofactor(0, j);
  const Expression reciprocal = 1 / determinant;
  Rows inverse;
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) inverse[i][j] = cofactor(j, i) * reciprocal;
  }
  return {inverse, determinant};
}

}  // namespace

CellMap::CellMap(int dimension, int codimension) {
  VectorExpression reference_normal;
  for (int j = 0; j < dimension; ++j) reference_normal[j] = Expression::variable(symbol::reference_normal(j));
  for (int i = 0; i < dimension + codimension; ++i) {
    x[i] = Expression::variable(symbol::coordinate(i));
    for (int j = 0; j < dimension; ++j)
      tangents[j][i] = jacobian[i][j] = Expression::variable(symbol::jacobian(i, j));
  }
  if (codimension == 0) {
    std::tie(inverse, determinant) = inverted(jacobian, dimension);
  } else {
    Rows metric;
    for (int k = 0; k < 9; ++k) metric[k / 3][k % 3] = dot(tangents[k / 3], tangents[k % 3]);
    const auto [inverse_metric, squared] = inverted(metric, dimension);
    for (int i = 0; i < dimension; ++i)
      inverse[i] = inverse_metric[i][0] * tangents[0] + inverse_metric[i][1] * tangents[1];
    determinant = sqrt(max(squared, 0));
  }
  cell_measure = dimension == 2 && codimension == 0
                     ? abs(determinant) * Expression::variable(symbol::circumference)
                     : abs(determinant);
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

VectorExpression CellMap::tangential(const VectorExpression& vector) const {
  return gradient({{dot(vector, tangents[0]), dot(vector, tangents[1]), dot(vector, tangents[2])}});
}

// The sum of grad xi_j . d vector / dxi_j. That is the slope in s when x and J move by s times their own.
Expression CellMap::surface_divergence(const VectorExpression& vector) const {
  const Expression s = Expression::variable(symbol::shift);
  Expression sum;
  for (int j = 0; j < 2; ++j) {
    const auto moved = [&](int number) -> std::optional<Expression> {
      for (int i = 0; i < 3; ++i) {
        if (number == symbol::coordinate(i)) return x[i] + s * jacobian[i][j];
        for (int k = 0; k < 2; ++k) {
          if (number == symbol::jacobian(i, k))
            return jacobian[i][k] + s * Expression::variable(symbol::second_derivative(i, j, k));
        }
      }
      return std::nullopt;
    };
    VectorExpression fixed;  // grad xi_j stays as it is, under another name
    for (int c = 0; c < 3; ++c)
      fixed[c] = inverse[j][c].is(0) ? 0 : Expression::variable(symbol::reference_normal(c));
    Expression term =
        substitute(derivative(substitute(dot(fixed, vector), moved), symbol::shift), symbol::shift, 0);
    sum += substitute(term, [&](int number) {
      const int c = number - symbol::reference_normal(0);
      return c >= 0 && c < 3 ? std::optional(inverse[j][c]) : std::nullopt;
    });
  }
  return sum;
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

Expression is_regular(const CellMap& map) {
  // Of |det J| over its mean in the cell: large against the rounding that is left where it vanishes.
  constexpr double singular_ratio = 1e-9;
  return less(singular_ratio * Expression::variable(symbol::mean_determinant), map.cell_measure);
}

bool holds_position(const Expression& expression) {
  const std::vector<int> inputs = variables(expression);
  return !inputs.empty() && inputs[0] <= symbol::coordinate(2);
}

bool holds_unknown_slope(const Expression& expression) {
  return std::ranges::any_of(variables(expression), [](int number) {
    return number >= symbol::Slope{1, 0, 0}.number() && number <= symbol::Slope{3, 2, 2}.number();
  });
}

bool holds_unknown(const Expression& expression) {
  return depends_on(expression, symbol::unknown) || holds_unknown_slope(expression);
}

Expression with_unknown_as(const Expression& expression, const Expression& value,
                           const std::function<Expression(symbol::Slope)>& slope) {
  return substitute(expression, [&](int number) -> std::optional<Expression> {
    if (number == symbol::unknown) return value;
    for (int dimension = 1; dimension <= 3; ++dimension) {
      if (const int k = number - symbol::Slope{dimension, 0, 0}.number(); k >= 0 && k < 3 * dimension)
        return slope({dimension, k / 3, k % 3});
    }
    return std::nullopt;
  });
}

Expression with_unknown_as(const Expression& expression, const Expression& value) {
  return with_unknown_as(expression, value, [&](symbol::Slope slope) {
    if (slope.codimension == 0) return derivative(value, symbol::coordinate(slope.direction));
    return CellMap(slope.dimension - slope.codimension, slope.codimension)
        .tangential(gradient(value, slope.dimension))[slope.direction];
  });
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

Expression divergence(const VectorExpression& vector, std::optional<int> radial) {
  Expression result = radial ? vector[*radial] / Expression::variable(symbol::coordinate(*radial)) : 0;
  for (int d = 0; d < 3; ++d) result += derivative(vector[d], symbol::coordinate(d));
  return result;
}

}  // namespace lsfem::detail
