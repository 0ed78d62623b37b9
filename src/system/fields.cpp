#include "system/fields.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/numeric.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

void refuse_beyond_most(int blocks) {
  if (blocks > physical::most_blocks)
    throw input_error("there are too many fields: at most {} scalars, components and vectors in H(div)",
                      physical::most_blocks);
}

}  // namespace

std::pair<Expression, VectorExpression> Fields::add_block(Family family) {
  const int first = count(blocks_) * (dimension_ + 1);
  refuse_beyond_most(count(physical_jets_) + 1);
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
  const VectorExpression gradient = map_.gradient(slopes);
  physical_jets_[count(blocks_) - 1] = {value, gradient[0], gradient[1], gradient[2]};
  return {value, gradient, count(blocks_) - 1};
}

ScalarField Fields::add_scalar(const std::string& name, bool is_shown) {
  descriptions_.push_back({name, Family::lagrange, count(blocks_), 1, 1, false, false, is_shown});
  return add_lagrange_block();
}

VectorField Fields::add_vector(const std::string& name, Family family, double unit) {
  VectorField field{{}, 0, count(blocks_)};
  if (family == Family::raviart_thomas) {
    const auto [divergence, components] = add_block(family);
    field.value = unit * map_.piola(components);
    field.divergence = unit * divergence * (1 / map_.cell_measure);
    physical_jets_[field.block] = {field.divergence, field.value[0], field.value[1], field.value[2]};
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

int Fields::add_tensor(const std::string& name) {
  const int first = count(blocks_);
  for (int row = 0; row < space_dimension_; ++row) {
    add_vector(name, Family::raviart_thomas);
    descriptions_.pop_back();
  }
  descriptions_.push_back({name, Family::raviart_thomas, first, space_dimension_, 1, true, true});
  return first;
}

// Until they get their own, their jets are some of the state's, which shows that they hold a field.
int Fields::add_later_blocks(int size) {
  refuse_beyond_most(count(physical_jets_) + size);
  const int first = physical::most_blocks - (count(physical_jets_) - count(blocks_)) - size;
  for (int block = first; block < first + size; ++block) {
    for (int index = 0; index <= space_dimension_; ++index)
      physical_jets_[block][index] =
          Expression::variable(symbol::jet(symbol::Role::state, 4 * block + index));
  }
  return first;
}

int Fields::add_equilibrated(Description flux) {
  flux.first_block = add_later_blocks(flux.blocks);
  return descriptions_.emplace_back(std::move(flux)).first_block;
}

void Fields::add_like(const Description& flux) {
  flux.is_tensor ? add_tensor(flux.name) : add_vector(flux.name, flux.family).block;
  descriptions_.back().is_shown = flux.is_shown;
}

Fields Fields::unknowns() const {
  Fields fields = *this;
  fields.derived_.clear();
  std::erase_if(fields.descriptions_,
                [&](const Description& field) { return field.first_block >= count(blocks_); });
  std::erase_if(fields.physical_jets_, [&](const auto& entry) { return entry.first >= count(blocks_); });
  return fields;
}

Fields Fields::with_known(const std::function<Expression(const Expression&)>& known, double share) const {
  Fields fields = *this;
  for (int block = 0; block < count(blocks_); ++block) {
    for (Expression& jet : fields.physical_jets_[block]) jet = jet.is(0) ? jet : known(jet) + share * jet;
  }
  return fields;
}

std::vector<Fields::Output> Fields::outputs() const {
  std::vector<Output> all;
  all.reserve(descriptions_.size() + derived_.size());
  for (const Description& field : descriptions_) {
    if (field.is_shown)
      all.push_back({field.name, components(field), field.is_tensor ? 2 : field.is_vector ? 1 : 0, false});
  }
  all.insert(all.end(), derived_.begin(), derived_.end());
  return all;
}

Expression Fields::bound(const Expression& expression) const {
  if (bindings_.empty()) return expression;
  return substitute(expression, [&](int number) {
    const auto binding = bindings_.find(number);
    return binding == bindings_.end() ? std::nullopt : std::optional(binding->second);
  });
}

Expression Fields::pull_back(const Expression& expression) const {
  return substitute(bound(expression), [&](int number) -> std::optional<Expression> {
    if (const auto jet = physical::jet_of(number)) return physical_jets_.at(jet->block)[jet->index];
    for (int d = 0; d < 3; ++d) {
      if (number == symbol::coordinate(d)) return map_.x[d];
      if (number == symbol::reference_normal(d)) return map_.normal[d];
      if (d < 2 && number == physical::is_radial(d)) return radial_ == d ? 1 : 0;
      if (number == physical::has_direction(d)) return d < space_dimension_ ? 1 : 0;
      if (const int j = number - physical::projector(d, 0); j >= 0 && j < 3) {
        VectorExpression unit;
        unit[j] = j < space_dimension_ ? 1 : 0;
        return (space_dimension_ > dimension_ ? map_.tangential(unit) : unit)[d];
      }
    }
    return std::nullopt;
  });
}

std::vector<Expression> Fields::components(const Description& field) const {
  std::vector<Expression> result((field.is_vector ? space_dimension_ : 1) *
                                 (field.is_tensor ? field.blocks : 1));
  for (int d = 0; d < count(result); ++d) {
    result[d] = (field.family == Family::lagrange ? physical::Jet{field.first_block + d, false, 0}
                                                  : physical::Jet{field.first_block + d / space_dimension_,
                                                                  true, 1 + d % space_dimension_})
                    .variable();
  }
  return result;
}

std::string Fields::block_name(int block) const {
  const Description& field = descriptions_[field_of(block)];
  return field.is_tensor || (field.is_vector && field.family == Family::lagrange)
             ? fmt::format("{}[{}]", field.name, block - field.first_block)
             : field.name;
}

Expression block_value(int dimension, int block) {
  return Expression::variable(symbol::jet(symbol::Role::state, block * (dimension + 1))) *
         Expression::variable(symbol::inverse_weight);
}

Fields Fields::renamed(int field, const std::string& name) const {
  Fields result = *this;
  result.descriptions_.at(field).name = name;
  return result;
}

int Fields::field_of(int block) const {
  const auto has_it = [&](const Description& field) {
    return field.first_block <= block && block < field.first_block + field.blocks;
  };
  return static_cast<int>(std::ranges::find_if(descriptions_, has_it) - descriptions_.begin());
}

}  // namespace lsfem::detail
