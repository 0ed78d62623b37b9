// Puts conditions on facets: on the boundary, or inside the domain as contacts and interface sources.
#pragma once

#include "balance/problem.hpp"
#include "study/data_check.hpp"

namespace lsfem::detail::balance {

struct Place {
  std::string where;  // in words
  std::vector<Side> sides;
  int part = -1;  // of the boundary, if it is just one
};

/// Builds up the conditions of a problem, with the `basis` that they need and their `data` for the checks. A
/// `name` is that of a condition's data in messages. All calls are collective.
struct ConditionPlacer {
  void add(const std::string& name, const Condition& condition, const Place& place);
  /// The Robin condition under which what enters carries u = `value`, and nothing diffuses back out:
  /// mu du/dn + |b . n| (u - value) = 0 where b . n < 0 (Danckwerts's condition).
  [[nodiscard]] Condition inflow(const std::string& name, const Expression& value, const Place& place) const;
  /// After the last condition. `on_folds` is the interface source of a manufactured solution, if there is
  /// one.
  void finish(const std::optional<Condition>& on_folds);

  const Domain& domain;
  Problem& problem;
  Basis& basis;
  std::vector<Datum>& data;
};

}  // namespace lsfem::detail::balance
