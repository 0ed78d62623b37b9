#pragma once

#include <vector>

#include "base/console.hpp"
#include "expression/expression.hpp"
#include "projection/projection.hpp"
#include "space/space.hpp"

namespace lsfem::detail {

struct FacetData {
  std::vector<Side> sides;
  Expression value;  // of a scalar, or of a vector's outward normal component
};

/// Unknowns with prescribed values. Copies of other ranks' unknowns are included.
struct Constraints {
  /// Writes the prescribed values into a vector, or into its owned part.
  void impose(std::span<double> vector) const;
  /// Writes zeros there.
  void clear(std::span<double> vector) const;
  /// Copies those entries alone.
  void copy(std::span<const double> from, std::span<double> to) const;
  [[nodiscard]] std::vector<bool> mask(int size) const;

  std::vector<int> unknowns;
  std::vector<double> values;
};

/// Fixes the trace of one block on the given facets. Every rank passes the same number of `data`, whose
/// order does not matter. Normal fluxes take `llsq_weighted` whatever `lifting` is. Collective.
void lift(const Space& space, int block, const std::vector<FacetData>& data, Projection lifting,
          Constraints& constraints, Console& console);

}  // namespace lsfem::detail
