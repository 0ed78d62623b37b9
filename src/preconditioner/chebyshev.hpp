// Chebyshev's semi-iteration, as the inner steps of BDDC.
#pragma once

#include <petscksp.h>

#include "base/petsc.hpp"

namespace lsfem::detail {

/// A little above the largest eigenvalue of `inverse` times `matrix`, by CG or GMRES. Collective.
double lanczos_bound(Mat matrix, Mat inverse, KSPType method);

/// A few steps of Chebyshev's iteration, which make a definite preconditioner nearly exact and keep it
/// linear. The eigenvalues of the preconditioned matrix must start at 1, as those of BDDC do. Everything here
/// is collective.
class Chebyshev : NonCopyable {
 public:
  /// For vectors with `size` entries on this rank.
  Chebyshev(const Communicator& communicator, int size, LinearMap product, LinearMap precondition);

  /// Estimates the largest eigenvalue, and takes as many steps from then on as that calls for.
  void update();
  void apply(Vec right, Vec solution) { check(KSPSolve(solver_, right, solution)); }

 private:
  LinearMap product_;
  LinearMap precondition_;
  Owned<Mat> matrix_;
  Owned<Mat> inverse_;
  Owned<KSP> solver_;
};

}  // namespace lsfem::detail
