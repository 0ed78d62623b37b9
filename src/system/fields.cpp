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

ScalarField Fields::add_scalar(const std::string& name) {
  const int block = count(blocks_);
  descriptions_.push_back({name, Family::lagrange, block, 1, 1, false});
  const auto [value, derivatives] = add_block(Family::lagrange);
  return {value, map_.gradient(derivatives), block};
}

VectorField Fields::add_vector(const std::string& name, Family family, double unit) {
  VectorField field{{}, 0, count(blocks_)};
  if (family == Family::raviart_thomas) {
    const auto [divergence, components] = add_block(family);
    field.value = unit * map_.piola(components);
    field.divergence = unit * divergence * (1 / map_.cell_measure);
  } else {
    for (int d = 0; d < dimension_; ++d) {
      const auto [value, derivatives] = add_block(family);
      field.value[d] = unit * value;
      field.divergence += unit * map_.gradient(derivatives)[d];
    }
  }
  descriptions_.push_back({name, family, field.block, count(blocks_) - field.block, unit, true});
  return field;
}

}  // namespace lsfem
