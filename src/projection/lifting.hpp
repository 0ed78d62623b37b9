// The lifting of boundary data: the dof values g whose trace fits Dirichlet data, or whose normal flux fits
// Neumann data. By default the fit is local least squares (Govindjee, Strain, Mitchell and Taylor, 2012).
#pragma once

#include <vector>

#include "base/console.hpp"
#include "expression/expression.hpp"
#include "projection/projector.hpp"
#include "space/constraints.hpp"

namespace lsfem::detail {

struct FacetData {
  std::vector<Side> sides;
  Expression value;  // of a scalar, or of a vector's outward normal component
};

/// Warns if `local`, which `projection` made of the data, is far worse than the global projections. In place
/// of `llsq_weighted` it then returns the best of them, and else `projection`. Collective.
Projection safe_projection(const LocalVector& local, const Space& space, int block, const SideGroups& groups,
                           const std::vector<Expression>& data, Projection projection, Console& console);

/// Lifts the data of one block. Its operators are made on first use, and kept while the facets stay the same.
class Lifting {
 public:
  /// Normal fluxes take `llsq_weighted` whatever `projection` is.
  Lifting(const Space& space, int block, Projection projection);

  /// Adds the dofs on these facets, with their values. Every rank passes the same number of `data`, whose
  /// order does not matter. If the data `are_moving`, and so much like the last, the safeguard runs ever more
  /// seldom, and its choice is kept. Collective.
  void lift(const std::vector<FacetData>& data, FixedValues& fixed, Console& console,
            bool are_moving = false);

 private:
  const Space& space_;
  int block_;
  Projection projection_;
  SideGroups groups_;
  std::unique_ptr<Projector> projector_;
  std::vector<int> dofs_;
  std::unique_ptr<Projector> safer_;  // if the safeguard has replaced the first
  unsigned lifts_ = 0;
};

}  // namespace lsfem::detail
