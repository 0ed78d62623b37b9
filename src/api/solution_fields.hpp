// Quantities that hold the fields of solutions, as `solution[u]` gives them. Each variable of a solution is a
// leaf of its own, so it cannot be taken for that of another solution, or for a system's unknown.
#pragma once

#include "api/state.hpp"

namespace lsfem::detail {

/// With leaves in the place of the system's fields, time and regions.
Quantity bound_to(const std::shared_ptr<const SolutionState>& solution, const Quantity& quantity);
/// Adds those that `to` lacks.
void add_leaves(const Quantity& from, Quantity& to);
/// Whether it has one value on both sides of any facet.
bool is_continuous(const SolutionLeaf& leaf);

/// Lends the solutions' fields in some quantities blocks that these do not use. The rules for derivatives in
/// space then take them as they take a system's fields.
class SpareBlocks {
 public:
  explicit SpareBlocks(const std::vector<Quantity>& quantities);

  [[nodiscard]] Expression to_fields(const Quantity& quantity) const;
  [[nodiscard]] Quantity to_leaves(const Expression& expression) const;

 private:
  using SolutionBlock = std::pair<std::shared_ptr<const SolutionState>, int>;

  std::map<SolutionBlock, int> lent_;
  Quantity all_ = {0, 0};  // for its leaves
};

/// The derivative in time. That of a solution's field is its rate at the solution's time.
Quantity rate_of(const Quantity& quantity);

/// With each leaf as data, which are yet to be brought to a mesh. Collective if there is a leaf.
Expression with_solutions_as_data(const Quantity& quantity);

/// The same as an expression of the position, for the options of a driver. Refuses what holds anything else.
Expression as_driver_data(const Quantity& quantity);

/// A quantity as a `physical` expression of one result, in which the other solutions on its cells are given
/// fields, and those on other cells are data.
struct Hosted {
  const Result& result;
  Expression expression;
};

/// For a call of `solution`, whose values the system's fields take. The host is the solution of the highest
/// degree on its cells, so that its quadrature suits all of these. Collective.
Hosted hosted(const std::shared_ptr<const SolutionState>& solution, const Scalar& quantity, bool on_boundary);

}  // namespace lsfem::detail
