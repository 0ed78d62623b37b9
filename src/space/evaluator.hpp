// The operator B of B^T D B and its transpose: from dofs to the values and derivatives (jets) at the
// quadrature points of a batch, where expressions of them are evaluated.
#pragma once

#include <bitset>
#include <map>
#include <tuple>

#include "basis/tabulation.hpp"
#include "expression/symbols.hpp"
#include "mesh/geometry.hpp"
#include "space/space.hpp"

namespace lsfem::detail {

/// Jet k of block b has the number b (d + 1) + k.
using JetSet = std::bitset<symbol::most_jets>;

/// The vectors that jets in the roles `state` and `frozen` are taken from. Without a vector they are zero.
struct State {
  const LocalVector* current = nullptr;
  const LocalVector* frozen = nullptr;
};

/// An expression of the jets of a vector, as data for any space on the same mesh. The pointers need not own.
Expression given(std::shared_ptr<const Space> space, std::shared_ptr<const LocalVector> values,
                 const Expression& quantity);
/// The same on contacts, for the mean of the first block over their two sides. The space must outlast it.
Expression given_mean(const Space& space, LocalVector values);
/// The same for a constant on each local cell.
Expression given_on_cells(std::vector<double> values);

/// A pointer that does not own the object.
template <class T>
std::shared_ptr<const T> borrowed(const T& object) {
  return {std::shared_ptr<void>(), &object};
}

/// The nodes of a block's elements, or of those that are not lowered.
inline RuleMaker node_rules(const Space& space, std::optional<int> block = {}) {
  return node_rules(block ? space.degree(*block) : space.degree(), space.basis().most_raise);
}

/// A rule with so many more points in each direction than each cell's degree.
inline Quadrature points_above_degree(const Space& space, int more,
                                      Quadrature::Kind kind = Quadrature::gauss) {
  return {kind, space.degree() + more, space.basis().most_raise};
}

/// Moves between vectors of a space and values at the points of batches. Nothing here is collective.
class Evaluator {
 public:
  Evaluator(const Space& space, RuleMaker rules);

  [[nodiscard]] const Space& space() const { return space_; }
  const Rule& rule(const Batch& batch) { return geometry_.rule(batch); }
  Point position(const Batch& batch, int point, int lane) { return geometry_.position(batch, point, lane); }

  /// The columns stay valid until the next run of this object or of `program`.
  std::span<const Column> run(Program& program, const Batch& batch, State state);
  [[nodiscard]] std::span<const Column> extremes() const { return geometry_.extremes(); }
  /// Gives a jet of the test function its values, for the following runs.
  void bind_test(int jet, Column column) { geometry_.bind(symbol::jet(symbol::Role::test, jet), column); }

  /// Makes `jets` hold jet j at point q in [j * points + q], for the jets of `wanted`. For `modal_degree`,
  /// see Tabulation.
  void interpolate(const Batch& batch, const LocalVector& values, const JetSet& wanted,
                   std::vector<Pack>& jets, std::optional<int> modal_degree = {});
  /// The transpose of `interpolate`, added to `values`. Overwrites `jets`.
  void integrate(const Batch& batch, std::vector<Pack>& jets, const JetSet& given, LocalVector& values,
                 std::optional<int> modal_degree = {});
  /// Gives `jets` the room that these two need.
  void make_room(const Batch& batch, std::vector<Pack>& jets);

 private:
  Tabulation& tabulation(const Batch& batch, int block, std::optional<int> modal_degree);
  [[nodiscard]] unsigned block_mask(const JetSet& jets, int block) const;
  void bind_given_fields(const Program& program, const Batch& batch);

  const Space& space_;
  RuleMaker rules_;
  Geometry geometry_;
  std::map<std::shared_ptr<const Space>, std::unique_ptr<Evaluator>> of_given_fields_;
  std::vector<Pack> given_values_;
  std::map<std::tuple<const Element*, RuleKey, int>, Tabulation> tabulations_;
  std::vector<Pack> coefficients_;
  std::array<std::vector<Pack>, 2> state_jets_;
};

}  // namespace lsfem::detail
