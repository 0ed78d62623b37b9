// Constraints while they are being found. A dependent dof may be known on one of its ranks alone, and its
// masters may depend on others.
#pragma once

#include "space/constraints.hpp"

namespace lsfem::detail {

class Dependencies {
 public:
  struct Term {
    GlobalIndex master;
    double weight;
  };

  /// Collective.
  explicit Dependencies(const Space& space)
      : space_(space), global_(space.global_dofs()), terms_(global_.size()) {}

  [[nodiscard]] GlobalIndex global(int dof) const { return global_[dof]; }
  /// Makes a dof a sum of masters, each with its weight times a row of `factors`, unless it is a sum already.
  void set(int dof, std::span<const Term> masters, const Matrix& factors, int row, double sign = 1);
  void add(int dof, const Term& term) { terms_[dof].push_back(term); }
  /// For each local dof, how many ranks have set it. Collective.
  [[nodiscard]] LocalVector setters() const;

  /// Tells all ranks, and replaces dependent masters by their own. There must be no cycle. Collective.
  ConstraintEntries resolved() &&;

 private:
  using Terms = std::vector<Term>;

  void share();
  /// Returns whether any master was dependent.
  bool substitute();

  const Space& space_;
  std::vector<GlobalIndex> global_;
  std::vector<Terms> terms_;
};

}  // namespace lsfem::detail
