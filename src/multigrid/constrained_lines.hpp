// The line smoother's blocks where lines run through hanging facets, or between cells of different degrees. A
// line then goes on in all the masters of its dependent dof. So the matrix is P^T (D + C) P, for the diagonal
// D and the strong couplings C, and its connected sets are bundles of lines. MUMPS factorises them on all
// ranks together.
#pragma once

#include "space/assembler.hpp"

namespace lsfem::detail {

/// An entry of a symmetric matrix off its diagonal, between two local dofs. It stands for its mirror image
/// too.
struct Coupling {
  int row;
  int column;
  double value;
};

/// Everything here is collective.
class ConstrainedLines {
 public:
  /// As for `LineJacobi`. No coupling may hold a fixed dof.
  ConstrainedLines(const Space& space, const Constraints& constraints, const std::vector<double>& diagonal,
                   const std::vector<Coupling>& couplings);

  /// Takes the residual on the lines.
  void solve(std::span<const double> residual);
  /// Writes the correction there.
  void place(std::span<double> correction) const { rows_->place(solution_, correction); }

 private:
  std::optional<DofSubset> rows_;
  Owned<KSP> solver_;
  Owned<Vec> right_;
  Owned<Vec> solution_;
};

}  // namespace lsfem::detail
