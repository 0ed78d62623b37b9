// The discrete adjoint y of a goal J. It equals psi at the fixed dofs, and solves A^T y = J' at the others,
// for the Jacobian A. The Lagrangian
//
//     L(U) = J(U) - y . r(U),    with J's own term in r left out,
//
// is then stationary at the solution. So a small change of the data changes the goal as it changes L, with no
// new solve.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

/// Solves for the goals of one result, which must outlast it. A symmetric matrix has the result's own solver.
/// Everything here is collective.
class Adjoints : NonCopyable {
 public:
  explicit Adjoints(const Result& result) : result_(result), state_(result.state()) {}

  /// Nothing if the solver fails.
  std::optional<LocalVector> solve(const GoalFunctional& goal);
  /// Relative, in the energy norm.
  [[nodiscard]] double tolerance() const;

 private:
  LinearSolver& solver();
  [[nodiscard]] LocalVector load_of(const GoalFunctional& goal) const;

  const Result& result_;
  DiscreteProblem& discrete_ = *result_.problem;
  LocalVector state_;
  std::optional<Jacobian> transposed_;
  std::optional<LinearSolver> solver_;
};

}  // namespace lsfem::detail
