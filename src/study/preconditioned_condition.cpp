#include "study/preconditioned_condition.hpp"

#include <algorithm>

#include "base/interpreter.hpp"
#include "solver/preconditioner_probe.hpp"

namespace lsfem::detail {
namespace {

/// The relative change at which a ratio of Ritz values has settled. A preconditioner that is linear
/// to this share counts as such, as one with accurate inner iterations does.
constexpr double settled_share = 3e-4;
/// Up to this size, a preconditioner without a transpose gets one from its dense matrix, of 128 MB.
constexpr int most_dense_dofs = 4000;

double ritz_ratio(KSP ksp) {
  double largest = -1;
  double smallest = -1;
  check(KSPComputeExtremeSingularValues(ksp, &largest, &smallest));
  return smallest > 0 ? largest / smallest : HUGE_VAL;
}

/// A Krylov method on a random vector, whose Ritz values are wanted.
class RitzValues : NonCopyable {
 public:
  RitzValues(const Jacobian& jacobian, LinearMap product, LinearMap precondition)
      : communicator_(jacobian.space().communicator()),
        product_(std::move(product)),
        precondition_(std::move(precondition)),
        matrix_(make_shell(communicator_, jacobian.space().owned_size(), &product_)),
        inverse_(make_shell(communicator_, jacobian.space().owned_size(), &precondition_)),
        start_(random_residual(jacobian, 0)),
        unused_(make_vector(communicator_, jacobian.space().owned_size())) {}

  Run::Number ratio_by_cg(Console& console) {
    constexpr int most_steps = 1 << 15;  // enough for a ratio of 1e8; the Ritz values cost their square
    const Owned<KSP> ksp = make(KSPCG, most_steps);
    check(KSPSetNormType(ksp, KSP_NORM_NATURAL));
    check(KSPSetConvergenceTest(
        ksp,
        [](KSP cg, PetscInt step, PetscReal norm, KSPConvergedReason* reason, void* context) {
          return guarded([&] {
            const bool is_done = static_cast<RitzValues*>(context)->has_settled(cg, step, norm);
            *reason = is_done ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
          });
        },
        this, nullptr));
    const Run::Number ratio = solves(ksp, start_, unused_) ? finite_ratio(ksp) : std::nullopt;
    if (!ratio)
      console.line("note: the preconditioned matrix is indefinite, or too ill-conditioned to be measured");
    return ratio;
  }

  Run::Number ratio_by_gmres() {
    PetscInt size = 0;
    check(VecGetSize(start_, &size));
    const double vectors = communicator_.memory() / 32 / static_cast<double>(size);
    const auto steps = static_cast<int>(std::clamp(vectors, 30.0, 1000.0));
    const Owned<KSP> ksp = make(KSPGMRES, steps);
    check(KSPGMRESSetRestart(ksp, steps));  // a restart would forget the Krylov space
    check(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_ALWAYS));
    check(KSPSolve(ksp, start_, unused_));
    return finite_ratio(ksp);
  }

 private:
  static Run::Number finite_ratio(KSP ksp) {
    const double ratio = ritz_ratio(ksp);
    return std::isfinite(ratio) ? Run::Number(ratio) : std::nullopt;
  }

  Owned<KSP> make(KSPType method, int most_steps) {
    Owned<KSP> ksp = make_internal_solver(matrix_, inverse_, method, PCMAT);
    check(KSPSetComputeSingularValues(ksp, PETSC_TRUE));
    check(KSPSetTolerances(ksp, policy::relaxed_tolerance, 0, 1e30, most_steps));
    return ksp;
  }

  // The extreme Ritz values converge as 1 / step^2 at worst, and so later than the residual. That goes on
  // falling in CG's recurrence, far below rounding. Until it is small, an eigenvalue may still be unseen.
  bool has_settled(KSP ksp, PetscInt step, double norm) {
    constexpr double least_fall = 1e-80;  // its square must not underflow
    stop_if_interrupted(communicator_);
    if (step == 0) first_norm_ = norm;
    if (norm <= least_fall * first_norm_) return true;
    if (norm > policy::least_accuracy * first_norm_ || step < next_look_) return false;
    next_look_ = step + step / 2 + 4;
    const double before = std::exchange(ratio_, ritz_ratio(ksp));
    return ratio_ - before <= settled_share * before;
  }

  const Communicator& communicator_;
  LinearMap product_;
  LinearMap precondition_;
  Owned<Mat> matrix_;
  Owned<Mat> inverse_;
  Owned<Vec> start_;
  Owned<Vec> unused_;
  double first_norm_ = 0;
  double ratio_ = 0;
  PetscInt next_look_ = 0;
};

LinearMap product_with(Jacobian& jacobian) {
  return [&jacobian](Vec x, Vec y) { jacobian.apply(Entries<const double>(x), Entries<double>(y)); };
}

/// M^T, on the free dofs. Empty if the preconditioner, or one of its parts, has none.
LinearMap transpose_of(PC pc, const Jacobian& jacobian, const Defects& defects) {
  const Owned<Vec> in = random_residual(jacobian, 0);
  const Owned<Vec> out = random_residual(jacobian, 1);
  const Owned<Vec> image = random_residual(jacobian, 2);
  PetscBool exists = PETSC_FALSE;
  check(PCApplyTransposeExists(pc, &exists));
  if (exists == PETSC_FALSE) return {};
  // Some types claim one, and then fail in a part or apply M itself.
  std::array<double, 2> sums{};
  check(PCApply(pc, in, image));
  check(VecDot(out, image, sums.data()));
  if (PCApplyTranspose(pc, out, image) != 0) return {};
  check(VecDot(in, image, &sums[1]));
  if (!defects.is_noise(std::abs(sums[0] - sums[1]) / jacobian.norm(Entries<const double>(image)))) return {};
  return [pc](Vec x, Vec y) { check(PCApplyTranspose(pc, x, y)); };
}

/// M, entry by entry.
Owned<Mat> dense_matrix(const LinearMap& map, const Jacobian& jacobian) {
  const Space& space = jacobian.space();
  const Owned<Vec> free = make_vector(space.communicator(), space.owned_size());
  LinearMap restricted = [&](Vec x, Vec y) {
    stop_if_interrupted(space.communicator());
    check(VecCopy(x, free));
    jacobian.system().constraints().clear(Entries<double>(free));
    map(free, y);
  };
  Owned<Mat> matrix;
  check(MatComputeOperator(make_shell(space.communicator(), space.owned_size(), &restricted), MATDENSE,
                           matrix.out()));
  return matrix;
}

}  // namespace

Run::Number preconditioned_condition(const Result& result) {
  LinearSolver& solver = result.problem->solver();
  if (solver.is_direct()) return 1;
  const LocalVector state = result.state();
  solver.linearise(state, Linearisation::exact);
  Jacobian& jacobian = solver.jacobian();
  const Constraints& constraints = jacobian.system().constraints();
  PC pc = nullptr;
  check(KSPGetPC(solver.ksp(), &pc));
  const auto on_free_dofs = [&](const LinearMap& map) -> LinearMap {
    return [&constraints, map](Vec x, Vec y) {
      map(x, y);
      constraints.clear(Entries<double>(y));
    };
  };
  const LinearMap a = product_with(jacobian);
  const LinearMap m = on_free_dofs([pc](Vec x, Vec y) { check(PCApply(pc, x, y)); });
  const Defects defects = probe(pc, jacobian);
  Console& console = result.problem->console();
  if (defects.of_block_linearity > settled_share) {
    console.line("note: the preconditioner iterates inside, so it is no matrix and has no condition number");
    return std::nullopt;
  }
  const bool is_symmetric = defects.is_symmetric();
  if (is_symmetric && jacobian.system().is_definite()) return RitzValues(jacobian, a, m).ratio_by_cg(console);
  LinearMap transposed = is_symmetric ? m : transpose_of(pc, jacobian, defects);
  Owned<Mat> dense;
  if (!transposed && jacobian.space().global_size() <= most_dense_dofs) {
    dense = dense_matrix(m, jacobian);
    transposed = [&](Vec x, Vec y) { check(MatMultTranspose(dense, x, y)); };
  }
  if (!transposed) {
    console.line("note: the preconditioned condition number is only a lower bound, for want of a transpose");
    return RitzValues(jacobian, a, m).ratio_by_gmres();
  }
  Jacobian adjoint(jacobian.system(), Jacobian::Orientation::transposed);
  adjoint.linearise(state, Linearisation::exact);
  const Owned<Vec> between = make_vector(jacobian.space().communicator(), jacobian.space().owned_size());
  const LinearMap normal = [&](Vec x, Vec y) {
    a(x, between);
    m(between, y);
    on_free_dofs(transposed)(y, between);
    product_with(adjoint)(between, y);
  };
  const Run::Number square =
      RitzValues(jacobian, normal, [](Vec x, Vec y) { check(VecCopy(x, y)); }).ratio_by_cg(console);
  return square ? Run::Number(std::sqrt(*square)) : std::nullopt;
}

}  // namespace lsfem::detail
