// Prolongation and restriction for p-multigrid: interpolation from a lower degree, and its transpose.
#pragma once

#include "space/evaluator.hpp"

namespace lsfem::detail {

/// The embedding of a space's first block, a scalar, in that of one of no lower degree on the same mesh,
/// and its transpose, which is not for splines. Vectors hold this rank's own unknowns. Everything here is
/// collective.
class DegreeTransfer {
 public:
  /// With a `width`, so many first blocks go together.
  DegreeTransfer(const Space& coarse, const Space& fine, int width = 1);

  void add_to_fine(std::span<const double> coarse, std::span<double> fine);
  void restrict_to_coarse(std::span<const double> fine, std::span<double> coarse);

 private:
  const Space& fine_;
  int width_;
  JetSet values_;  // of those blocks
  Evaluator at_fine_nodes_;
  std::vector<Batch> batches_;
  LocalVector shares_;  // one over the number of cells at each fine unknown
  LocalVector coarse_values_;
  LocalVector fine_values_;
  std::vector<Pack> nodal_;
};

}  // namespace lsfem::detail
