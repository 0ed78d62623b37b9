// Block Jacobi whose blocks follow the strong couplings of thin cells: the line smoother.
//
// On a thin cell, all that is constant across it has little energy beside its diagonal, so point Jacobi
// leaves it. Here each cell adds the couplings across its own thin directions to the diagonal. The connected
// sets of that matrix are lines through the layers, or planes where cells are needles, whichever way they
// run. Each goes to one rank, which factorises it.
#pragma once

#include "multigrid/constrained_lines.hpp"

namespace lsfem::detail {

/// Everything here is collective.
class LineJacobi {
 public:
  /// For the first owned dofs of a space, as many as `diagonal` has. It and the couplings are those before
  /// the constraints apply. Couplings in one place add up, over the ranks too.
  LineJacobi(const Space& space, const Constraints& constraints, std::vector<double> diagonal,
             std::vector<Coupling> couplings);

  /// The correction is zero at the constrained dofs. The two may be one vector.
  void apply(std::span<const double> residual, std::span<double> correction);

 private:
  void factorise_lines(const Space& space, const std::vector<double>& diagonal,
                       const std::vector<Coupling>& couplings);

  std::vector<double> inverse_diagonal_;
  std::optional<ConstrainedLines> constrained_;  // in the place of all that follows
  Owned<PetscSF> to_lines_;                      // null if no rank has a coupling
  Owned<KSP> solver_;                            // null if this one has no line
  std::vector<double> scales_;                   // of the dofs on its lines
  Owned<Vec> right_;
  Owned<Vec> solution_;
};

}  // namespace lsfem::detail
