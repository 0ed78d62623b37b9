// Constraints on the dofs, u = P x + g. The discrete equations are then P^T r(u) = 0, with the Jacobian
// P^T J P. Dirichlet values are the case in which P only drops dofs. At a hanging node, a dependent
// dof is a weighted sum of others, its masters.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "space/space.hpp"

namespace lsfem::detail {

struct FixedValue {
  int dof;  // local
  double value = 0;
};
/// Ghosts included.
using FixedValues = std::vector<FixedValue>;

/// One entry of P: a dependent dof is the sum of weight times master over its entries.
struct ConstraintEntry {
  bool operator==(const ConstraintEntry&) const = default;

  int dof;             // local
  GlobalIndex master;  // in the numbering of all ranks' own dofs; it depends on no other
  double weight;
};
using ConstraintEntries = std::vector<ConstraintEntry>;

/// The entries of a space's dependent dofs, ghosts included. It is a rule rather than a list, so that the
/// coarse spaces of a preconditioner get theirs. An entry stays within a block, and off the interiors of
/// cells. Collective.
using ConstraintRule = std::function<ConstraintEntries(const Space&)>;

/// x is stored as a vector of the space that is zero at the constrained dofs. Vectors may hold the local dofs
/// or the owned ones alone. Without a rule, nothing here communicates; with one, all that applies P or P^T is
/// collective.
class Constraints {
 public:
  /// A dof that is both fixed and dependent follows its masters. Collective.
  explicit Constraints(const Space& space, FixedValues fixed = {}, ConstraintRule rule = {});

  /// x becomes P x + g.
  void impose(std::span<double> vector) const;
  /// x becomes P x.
  void expand(std::span<double> vector) const;
  /// r becomes P^T r. Only the owned entries count.
  void reduce(std::span<double> vector) const { add_to_masters(vector, 1); }
  /// The same with the squares of P's entries, as for the diagonal of P^T A P.
  void reduce_squares(std::span<double> vector) const { add_to_masters(vector, 2); }

  /// Zeroes the constrained dofs. Like `copy`, it also takes the first block alone.
  void clear(std::span<double> vector) const;
  /// Copies those entries alone.
  void copy(std::span<const double> from, std::span<double> to) const;

  [[nodiscard]] const FixedValues& fixed() const { return fixed_; }
  /// By ascending dof.
  [[nodiscard]] const ConstraintEntries& entries() const { return entries_; }
  [[nodiscard]] const ConstraintRule& rule() const { return rule_; }
  /// For each local dof, whether it is fixed; and whether it is fixed or dependent.
  [[nodiscard]] std::vector<bool> fixed_mask() const;
  [[nodiscard]] std::vector<bool> mask() const;
  /// A vector's value at the master of each entry.
  [[nodiscard]] std::vector<double> at_masters(std::span<const double> vector) const;
  /// Whether P is the same on all ranks. Collective.
  [[nodiscard]] bool has_matrix_of(const Constraints& other) const;

 private:
  void add_to_masters(std::span<double> vector, int power) const;
  void add_masters(std::span<double> vector) const;

  const Space* space_;
  FixedValues fixed_;
  ConstraintRule rule_;
  ConstraintEntries entries_;
  std::shared_ptr<Owned<PetscSF>> masters_;  // a leaf for each entry; null without a rule
};

}  // namespace lsfem::detail
