#include "system/fields.hpp"

#include "base/error.hpp"
#include "base/numeric.hpp"

namespace lsfem {

std::pair<Expression, VectorExpression> Fields::add_block(Family family) {
  const int first = count(blocks_) * (dimension_ + 1);
  if (first + dimension_ >= symbol::most_jets) throw input_error("the system has too many fields");
  blocks_.push_back(family);
  const auto jet = [&](int k) { return Expression::variable(symbol::jet(symbol::Role::state, first + k)); };
  VectorExpression others;
  for (int d = 0; d < dimension_; ++d) others[d] = jet(1 + d);
  return {jet(0), others};
}

ScalarField Fields::add_lagrange_block() {
  auto [numerator, slopes] = add_block(Family::lagrange);
  const Expression inverse_weight = Expression::variable(symbol::inverse_weight);
  const Expression value = numerator * inverse_weight;
  for (int d = 0; d < dimension_; ++d)
    slopes[d] = (slopes[d] - value * Expression::variable(symbol::weight_slope(d))) * inverse_weight;
  return {value, map_.gradient(slopes), count(blocks_) - 1};
}

ScalarField Fields::add_scalar(const std::string& name) {
  descriptions_.push_back({name, Family::lagrange, count(blocks_), 1, 1, false});
  return add_lagrange_block();
}

VectorField Fields::add_vector(const std::string& name, Family family, double unit) {
  VectorField field{{}, 0, count(blocks_)};
  if (family == Family::raviart_thomas) {
    const auto [divergence, components] = add_block(family);
    field.value = unit * map_.piola(components);
    field.divergence = unit * divergence * (1 / map_.cell_measure);
  } else {
    for (int d = 0; d < dimension_; ++d) {
      const ScalarField component = add_lagrange_block();
      field.value[d] = unit * component.value;
      field.divergence += unit * component.gradient[d];
    }
  }
  descriptions_.push_back({name, family, field.block, count(blocks_) - field.block, unit, true});
  return field;
}

}  // namespace lsfem
