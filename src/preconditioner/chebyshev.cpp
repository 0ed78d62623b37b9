#include "preconditioner/chebyshev.hpp"

#include "space/assembler.hpp"

namespace lsfem::detail {

double lanczos_bound(Mat matrix, Mat inverse, KSPType method) {
  constexpr int lanczos_steps = 8;
  constexpr double safety = 1.15;  // Lanczos's estimate is too small
  const Owned<KSP> solver = make_internal_solver(matrix, inverse, method, PCMAT);
  // From the left, Arnoldi's first vector would lie in the softest material, and miss the modes of all
  // others.
  if (has_type(solver.object(), KSPGMRES)) check(KSPSetPCSide(solver, PC_RIGHT));
  return safety * largest_eigenvalue(solver, lanczos_steps);
}

Chebyshev::Chebyshev(const Communicator& communicator, int size, LinearMap product, LinearMap precondition)
    : product_(std::move(product)),
      precondition_(std::move(precondition)),
      matrix_(make_shell(communicator, size, &product_)),
      inverse_(make_shell(communicator, size, &precondition_)) {}

void Chebyshev::update() {
  const double largest = lanczos_bound(matrix_, inverse_, KSPCG);
  // These leave a condition number of about 2.
  const int steps = std::clamp(static_cast<int>(std::lround(1.15 * std::sqrt(largest))), 1, 20);
  solver_ = make_internal_solver(matrix_, inverse_, KSPCHEBYSHEV, PCMAT);
  check(KSPChebyshevSetEigenvalues(solver_, largest, 1));
  check(KSPSetNormType(solver_, KSP_NORM_NONE));
  check(KSPSetTolerances(solver_, 0, 0, 1e30, steps));
}

}  // namespace lsfem::detail
