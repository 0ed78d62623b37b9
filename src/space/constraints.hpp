// Constraints on the dofs, u = P x + g. The discrete equations are then P^T r(u) = 0, with the Jacobian
// P^T J P. Dirichlet values are the case in which P only drops dofs. Ties, such as those of hanging nodes,
// give a dof by others, its masters.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "space/space.hpp"

namespace lsfem::detail {

/// Local dofs, ghosts included, with their prescribed values.
struct FixedValues {
  std::vector<int> dofs = {};
  std::vector<double> values = {};
};

/// One entry of P: a tied dof is the sum of weight times master over its entries.
struct Tie {
  bool operator==(const Tie&) const = default;

  int dof;             // local
  GlobalIndex master;  // in the numbering of all ranks' own dofs; it is not tied itself
  double weight;
};

/// The ties of a space, for ghosts too. It is a rule rather than a list, so that the coarse spaces of a
/// preconditioner get theirs. Ties stay within a block, and off the interiors of cells. Collective.
using TieRule = std::function<std::vector<Tie>(const Space&)>;

/// x is stored as a vector of the space that is zero at the constrained dofs. Vectors may hold the local dofs
/// or the owned ones alone. Without ties, nothing here communicates; with them, all that applies P or P^T is
/// collective.
class Constraints {
 public:
  /// A dof that is both fixed and tied stays tied; if it has a single master, that takes its value.
  /// Collective.
  explicit Constraints(const Space& space, FixedValues fixed = {}, TieRule rule = {});

  /// x becomes P x + g.
  void impose(std::span<double> vector) const;
  /// x becomes P x.
  void expand(std::span<double> vector) const;
  /// r becomes P^T r. Only the owned entries count.
  void reduce(std::span<double> vector) const { add_to_masters(vector, 1); }
  /// The same with the squares of P's entries, as for the diagonal of P^T A P.
  void reduce_squares(std::span<double> vector) const { add_to_masters(vector, 2); }
  /// `Space::sum_over_ranks`, and over ties too: r becomes P P^T r. Collective.
  void assemble(LocalVector& vector) const;

  /// Zeroes the constrained dofs. Like `copy`, it also takes the first block alone.
  void clear(std::span<double> vector) const;
  /// Copies those entries alone.
  void copy(std::span<const double> from, std::span<double> to) const;

  [[nodiscard]] const FixedValues& fixed() const { return fixed_; }
  /// By ascending dof.
  [[nodiscard]] const std::vector<Tie>& ties() const { return ties_; }
  [[nodiscard]] const TieRule& tie_rule() const { return rule_; }
  /// For each local dof, whether it is fixed; and whether it is fixed or tied.
  [[nodiscard]] std::vector<bool> fixed_mask() const;
  [[nodiscard]] std::vector<bool> mask() const;
  /// The entry of a vector at each tie's master.
  [[nodiscard]] std::vector<double> at_masters(std::span<const double> vector) const;
  /// Whether P is the same on all ranks. Collective.
  [[nodiscard]] bool has_matrix_of(const Constraints& other) const;

 private:
  void pass_values_to_masters();
  void add_to_masters(std::span<double> vector, int power) const;
  void add_masters(std::span<double> vector) const;

  const Space* space_;
  FixedValues fixed_;
  TieRule rule_;
  std::vector<Tie> ties_;
  std::shared_ptr<Owned<PetscSF>> masters_;  // a leaf for each tie; null without a rule
};

}  // namespace lsfem::detail
