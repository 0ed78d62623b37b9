#pragma once

#include <string>
#include <vector>

#include "basis/family.hpp"
#include "expression/symbols.hpp"

namespace lsfem::detail {

struct ScalarField {
  Expression value;
  VectorExpression gradient;
  int block;
};

struct VectorField {
  VectorExpression value;
  Expression divergence;
  int block;  // the first, if each component has its own
};

/// The named unknown functions of a first-order system. Each comes with its value and derivatives as
/// expressions, from which the equations are written.
class Fields {
 public:
  struct Description {
    std::string name;
    Family family;
    int first_block;
    int blocks;
    double unit;
    bool is_vector;
  };

  explicit Fields(int dimension, int codimension = 0) : dimension_(dimension), map_(dimension, codimension) {}

  /// A function in H1.
  ScalarField add_scalar(const std::string& name);
  /// A vector in H(div), or with each component in H1. The unknowns hold it divided by `unit`.
  VectorField add_vector(const std::string& name, Family family, double unit = 1);

  /// A `physical` expression in terms of these fields.
  [[nodiscard]] Expression pull_back(const Expression& expression) const {
    return pull_back(expression, physical_jets_);
  }
  /// The same with other meanings for the jets of each block.
  [[nodiscard]] Expression pull_back(const Expression& expression,
                                     const std::vector<std::array<Expression, 4>>& jets) const;
  [[nodiscard]] Fields renamed(int field, const std::string& name) const;
  /// The index of the description that a block belongs to.
  [[nodiscard]] int field_of(int block) const;

  [[nodiscard]] const CellMap& map() const { return map_; }
  [[nodiscard]] const std::vector<Family>& blocks() const { return blocks_; }
  [[nodiscard]] const std::vector<Description>& descriptions() const { return descriptions_; }

 private:
  /// Jet 0 of a new block, and its other jets.
  std::pair<Expression, VectorExpression> add_block(Family family);
  ScalarField add_lagrange_block();

  int dimension_;
  CellMap map_;
  std::vector<Family> blocks_;
  std::vector<std::array<Expression, 4>> physical_jets_;  // of each block
  std::vector<Description> descriptions_;
};

/// The same quantity of the test function, for weak forms.
template <class Quantity>
Quantity tested(const Quantity& quantity) {
  return in_role(quantity, symbol::Role::test);
}

/// The same quantity of the state that Newton's method started from, for weights.
template <class Quantity>
Quantity frozen(const Quantity& quantity) {
  return in_role(quantity, symbol::Role::frozen);
}

}  // namespace lsfem::detail
