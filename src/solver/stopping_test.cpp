#include "solver/stopping_test.hpp"

#include "solver/policy.hpp"

namespace lsfem::detail {

StoppingTest::StoppingTest(const Jacobian& jacobian, KSP ksp) : jacobian_(jacobian), ksp_(ksp) {
  void* test = nullptr;
  check(KSPConvergedDefaultCreate(&test));
  default_test_.reset(test, destroy_default_test);
  install();
}

void StoppingTest::reclaim() {
  const auto clear = []<class Test, class Context, class Destroy>(
                         PetscErrorCode (*take)(KSP, Test*, Context, Destroy*), KSP ksp) {
    Test test{};
    Destroy destroy{};
    void* context = nullptr;  // SNES frees it
    check(take(ksp, &test, &context, &destroy));
  };
  clear(KSPGetAndClearConvergenceTest, ksp_);
  install();
}

void StoppingTest::install() {
  check(KSPSetConvergenceTest(
      ksp_,
      [](KSP /*ksp*/, PetscInt step, PetscReal norm, KSPConvergedReason* reason, void* context) {
        return guarded([&] { *reason = static_cast<StoppingTest*>(context)->judge(step, norm); });
      },
      this, [](auto /*context*/) { return guarded([] {}); }));  // a trust region calls it without a look
}

// Each correction estimates the error of the iterate that it corrects. They shrink until rounding stops them.
// At full accuracy one small correction may be luck, so a second is taken.
KSPConvergedReason StoppingTest::judge_refinement(PetscInt iteration, double tolerance) {
  const double least_accuracy = std::max(policy::least_accuracy, policy::tolerance_slack * tolerance);
  auto& [first, previous, latest] = corrections_;
  if (!std::isfinite(latest)) return KSP_DIVERGED_NANORINF;
  if (iteration == 0) first = latest;
  if (iteration <= 1) contraction_ = iteration == 0 ? 1 : latest / first;
  const bool stalled = iteration > 0 && latest > policy::stalled_ratio * previous;
  previous = latest;
  if (latest == 0 ||
      (iteration > (tolerance < policy::relaxed_tolerance ? 1 : 0) && latest <= tolerance * first))
    return KSP_CONVERGED_RTOL;
  if (!stalled) return KSP_CONVERGED_ITERATING;
  return latest <= least_accuracy * first ? KSP_CONVERGED_RTOL : KSP_DIVERGED_BREAKDOWN;
}

// The residual that a Krylov method watches can fall while the true one stays, if the preconditioner is
// unstable or changes from step to step. Not all of PETSc's methods can tell the true one while they run.
KSPConvergedReason StoppingTest::judge(PetscInt iteration, double norm) {
  double tolerance = 0;
  check(KSPGetTolerances(ksp_, &tolerance, nullptr, nullptr, nullptr));
  if (is_refinement_) return judge_refinement(iteration, tolerance);
  if (iteration == 0) first_norm_ = norm;
  KSPConvergedReason reason{};
  check(KSPConvergedDefault(ksp_, iteration, norm, &reason, default_test_.get()));
  auto* const method = reinterpret_cast<PetscObject>(ksp_);
  if (reason != KSP_CONVERGED_RTOL ||
      !(has_type(method, KSPGMRES) || has_type(method, KSPFGMRES) || has_type(method, KSPBCGS)))
    return reason;
  Vec right = nullptr;
  Vec residual = nullptr;
  const Owned<Vec> room = make_vector(jacobian_.space().communicator(), jacobian_.space().owned_size());
  check(KSPGetRhs(ksp_, &right));
  check(KSPBuildResidual(ksp_, nullptr, room, &residual));
  const double left = jacobian_.residual_norm(Entries<const double>(residual));
  const double allowed = std::max(policy::largest_true_residual, policy::tolerance_slack * tolerance);
  if (left <= allowed * jacobian_.residual_norm(Entries<const double>(right))) return reason;
  // On a fine mesh a small error that is rough has a large residual, and a few more steps remove it.
  return norm > policy::linear_tolerance * first_norm_ ? KSP_CONVERGED_ITERATING : KSP_DIVERGED_BREAKDOWN;
}

}  // namespace lsfem::detail
