// The convergence test of the linear solver, which lets no unstable preconditioner or stalled refinement
// pass.
#pragma once

#include <petscksp.h>

#include <memory>

#include "operator/jacobian.hpp"

namespace lsfem::detail {

/// Tells a KSP for a Jacobian when to stop. It must live as long as the KSP solves.
class StoppingTest : NonCopyable {
 public:
  StoppingTest(const Jacobian& jacobian, KSP ksp);

  /// Takes the place of a test that SNES has wrapped around this one.
  void reclaim();

  /// In iterative refinement, each correction is to be noted before the KSP asks. Collective.
  void set_refinement(bool is_refinement) { is_refinement_ = is_refinement; }
  void note_correction(std::span<const double> correction) {
    corrections_.latest = jacobian_.norm(correction);
  }

  /// In the last refinement, the second correction over the first.
  [[nodiscard]] double contraction() const { return contraction_; }

 private:
  void install();
  KSPConvergedReason judge(PetscInt iteration, double norm);
  KSPConvergedReason judge_refinement(PetscInt iteration, double tolerance);

  const Jacobian& jacobian_;
  KSP ksp_;
  std::shared_ptr<void> default_test_;
  bool is_refinement_ = false;
  double contraction_ = 1;
  double first_norm_ = 0;
  struct {
    double first = 0;
    double previous = 0;
    double latest = 0;
  } corrections_;
};

}  // namespace lsfem::detail
