// Named fields, and their pull-back to the reference cell: grad u = J^-T grad_ref u in H1, and the Piola map
// w = J w_ref / |det J| in H(div).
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
    bool is_tensor = false;  // with a block in H(div) for each row
    bool is_shown = true;    // in probes and files
  };

  /// What probes and files show: a field, or a quantity that is derived from the fields.
  struct Output {
    /// The place of a component among the three or nine that there are in 3D; and its name, such as xy.
    [[nodiscard]] int place(int k, int dimension) const {
      return rank == 2 && k == dimension * dimension ? 8 : k / dimension * 3 + k % dimension;
    }
    [[nodiscard]] std::string axes(int k, int dimension) const {
      return std::string{"xyz"[place(k, dimension) / 3], "xyz"[place(k, dimension) % 3]}.substr(2 - rank);
    }

    std::string name;
    std::vector<Expression> components;  // `physical`; a tensor's row by row, and in 2D perhaps zz
    int rank;
    bool is_derived = true;
  };

  /// A block's `physical` jets in terms of those on the reference cell.
  using Jets = std::array<Expression, 4>;

  explicit Fields(int dimension, int codimension = 0, std::optional<int> radial = {})
      : dimension_(dimension),
        space_dimension_(dimension + codimension),
        radial_(radial),
        map_(dimension, codimension) {}

  /// A function in H1.
  ScalarField add_scalar(const std::string& name, bool is_shown = true);
  /// A vector in H(div), or with each component in H1. The unknowns hold it divided by `unit`.
  VectorField add_vector(const std::string& name, Family family, double unit = 1);
  /// A tensor whose rows are in H(div). Returns the block of the first.
  int add_tensor(const std::string& name);
  /// Blocks that are no unknowns, and get their jets after the solve. They are numbered from the top, so that
  /// the unknowns' stay those of the space. Both return the first.
  int add_later_blocks(int size);
  int add_equilibrated(Description flux);
  /// An unknown in H(div) with the name and rank of such a flux.
  void add_like(const Description& flux);
  /// The same without those blocks, and without derived outputs.
  [[nodiscard]] Fields unknowns() const;
  void add_output(Output output) { derived_.push_back(std::move(output)); }
  /// The fields, and then what was added.
  [[nodiscard]] std::vector<Output> outputs() const;

  /// A `physical` expression in terms of the jets on the reference cell.
  [[nodiscard]] Expression pull_back(const Expression& expression) const;
  /// For fields that are computed from other unknowns than their own.
  void set_jets(int block, Jets jets) { physical_jets_[block] = std::move(jets); }
  [[nodiscard]] const Jets& jets(int block) const { return physical_jets_.at(block); }
  [[nodiscard]] bool has_block(int block) const { return physical_jets_.contains(block); }
  /// The same fields, where each unknown is that of a known vector plus `share` times the state's.
  [[nodiscard]] Fields with_known(const std::function<Expression(const Expression&)>& known,
                                  double share) const;
  /// What the time and the other variables of a stage stand for, as `physical` expressions.
  void bind(std::map<int, Expression> bindings) { bindings_ = std::move(bindings); }
  [[nodiscard]] Expression bound(const Expression& expression) const;
  /// The `physical` value of a field, with a component for each direction; a tensor's row by row.
  [[nodiscard]] std::vector<Expression> components(const Description& field) const;
  /// Of the field, or of its component.
  [[nodiscard]] std::string block_name(int block) const;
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
  int space_dimension_;
  std::optional<int> radial_;
  CellMap map_;
  std::vector<Family> blocks_;
  std::map<int, Jets> physical_jets_;
  std::map<int, Expression> bindings_;
  std::vector<Description> descriptions_;
  std::vector<Output> derived_;
};

/// The edge of the cube that has a tensor cell's measure; for other shapes, of the one that they are cut
/// from.
inline Expression cell_width(int dimension) {
  return pow(Expression::variable(symbol::mean_determinant), 1.0 / dimension);
}

/// The value of a block in H1.
Expression block_value(int dimension, int block);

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
