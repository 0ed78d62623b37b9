// The step from one level of p-multigrid to the next coarser one.
#pragma once

#include "operator/jacobian.hpp"
#include "space/degree_transfer.hpp"

namespace lsfem::detail {

/// The space of half the degree for a Jacobian's first block, a Lagrange scalar, with the constraints that
/// follow from the fine ones. Its owner gives `jacobian` its quadrature data. Everything here is collective.
struct CoarseLevel {
  /// With a `width`, for a vector of so many first blocks.
  explicit CoarseLevel(Jacobian& above, int width = 1, int least_degree = 1);

  /// Restricts a fine residual to `right`.
  void take_residual(std::span<const double> residual);
  /// Adds `solution` to a fine vector.
  void add_correction(std::span<double> fine_solution);

  Jacobian& fine;
  Space space;
  DegreeTransfer transfer;
  DiscreteSystem system;
  Jacobian jacobian;
  std::vector<double> right;
  std::vector<double> solution;
};

}  // namespace lsfem::detail
