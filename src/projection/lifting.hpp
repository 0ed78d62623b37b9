#pragma once

#include <vector>

#include "expression/expression.hpp"
#include "mesh/geometry.hpp"
#include "space/space.hpp"

namespace lsfem {

/// How boundary data become coefficients. The local ones fit the data on each facet by least squares
/// and average the coefficients that facets share (Govindjee, Strain, Mitchell and Taylor, 2012), with
/// equal weights or by the facets' measures. `lsq` fits on the whole boundary at once.
enum class Lifting { llsq_weighted, llsq, lsq, interpolate };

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

/// The points at which a lifting reads its data.
RuleMaker lifting_rules(const Mesh& mesh, int degree, Lifting lifting);

/// Fixes the trace of one block on the given facets. Every rank passes the same number of `data`, whose
/// order does not matter. Normal fluxes are always fitted locally, which keeps each facet's total.
/// Collective.
void lift(const Space& space, int block, const std::vector<FacetData>& data, Lifting lifting,
          Constraints& constraints);

}  // namespace lsfem
