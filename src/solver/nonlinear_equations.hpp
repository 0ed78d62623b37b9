// The discrete equations as the function F(x) = 0 that SNES solves. At a free dof, F is the residual. At a
// constrained one it is x minus its first value, so that the Jacobian's identity row is its derivative.
#pragma once

#include <petscsnes.h>

#include "solver/linear_solver.hpp"

namespace lsfem::detail {

/// Owns a SNES for F, without a Jacobian or a convergence test yet. Everything is collective.
class NonlinearEquations : NonCopyable {
 public:
  /// `state` meets the constraints, and is the first guess. Unless it is that of a stage, a first residual
  /// beyond the range of double precision is refused.
  NonlinearEquations(DiscreteSystem& system, LocalVector& state, bool is_stage);

  [[nodiscard]] SNES snes() const { return snes_; }
  [[nodiscard]] Vec solution() const { return solution_; }

  /// Reads the -snes_* options. Tolerances that they do not give are zero. Without `most_steps`, the method
  /// keeps its own limit.
  void read_options(std::optional<int> most_steps);
  /// From the present solution.
  SNESConvergedReason solve();
  /// PETSc's own test, with the user's tolerances and limits.
  [[nodiscard]] SNESConvergedReason users_test(PetscInt iteration, double solution_norm, double step_norm,
                                               double residual_norm) const;
  /// Why the last solve has failed, in PETSc's words.
  [[nodiscard]] std::string reason() const;

  /// Makes x the state.
  const LocalVector& load(Vec x);
  /// F(x), until the next call. The last one is kept, for SNES asks for that of a trial point again.
  Vec residual_at(Vec x);

 private:
  DiscreteSystem& system_;
  LocalVector& state_;
  bool checks_range_;
  FixedValues first_values_;  // of this rank's own constrained dofs
  Owned<Vec> solution_;
  Owned<Vec> residual_;
  Owned<Vec> last_point_;
  Owned<Vec> last_residual_;
  Owned<SNES> snes_;
};

/// Tells the user of -snes_test_jacobian when a difference is to be expected.
void note_gauss_newton(const DiscreteSystem& system, Linearisation linearisation, Console& console);

}  // namespace lsfem::detail
