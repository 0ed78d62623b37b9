// Finds out by experiment which Krylov methods a preconditioner M suits. No table of PETSc's types could, for
// symmetry and linearity depend on the options of inner solvers.
#pragma once

#include <petscksp.h>

#include "operator/jacobian.hpp"

namespace lsfem::detail {

/// Shares of |M x| that vanish but for rounding if M has the property. They are not finite if its set-up has
/// failed.
struct Defects {
  /// Whether a share is no more than rounding or inner iterations explain.
  [[nodiscard]] bool is_noise(double share) const;
  [[nodiscard]] bool is_symmetric() const { return is_noise(of_symmetry); }

  double of_linearity;        // M (x + y) - M x - M y
  double of_block_linearity;  // the same in the worst block, as a share of that block
  double of_symmetry;         // x . M y - y . M x
};

/// Sets M up, and applies it to three random vectors. Collective.
Defects probe(PC preconditioner, const Jacobian& jacobian);

/// A random residual, with mean zero, and with all blocks of one size in the Jacobian's norm. It is zero at
/// the constrained dofs, and depends on the `seed` and the partition alone. Collective.
Owned<Vec> random_residual(const Jacobian& jacobian, int seed);

}  // namespace lsfem::detail
