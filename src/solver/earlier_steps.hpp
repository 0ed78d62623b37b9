// The corrections at the stages of a run lie close to a space of few dimensions, because diffusion leaves few
// modes alive. So the equations J x = r are first solved on the span X of the earlier corrections,
//
//     x = X (X^T J X)^-1 X^T r,
//
// and an iteration only adds what that lacks. Often it lacks nothing.
#pragma once

#include <deque>

#include "solver/linear_solver.hpp"

namespace lsfem::detail {

/// For a space of one block. Everything is collective.
class EarlierSteps {
 public:
  /// The Jacobian is no longer that of the last solve.
  void note_new_matrix() { has_images_ = false; }
  /// As `LinearSolver::solve_again`, to a `tolerance` that is relative to the solution's energy norm.
  void solve(LinearSolver& solver, Vec right, Vec solution, double tolerance);

 private:
  /// X^T vector.
  [[nodiscard]] Vector moments(const Communicator& communicator, const Vector& vector) const;
  /// Computes the image of a column, and its row and column of the reduced matrix as far as the diagonal.
  void take_image(Jacobian& jacobian, int column);
  /// Adds what X lacks of a vector. Returns the vector's coefficients.
  Vector extend(Jacobian& jacobian, Vector vector);
  /// Keeps the span of the latest solutions alone.
  void compress();
  /// The least Rayleigh quotient |J x|^2 / x^T J x among the columns, which tends to J's least eigenvalue.
  [[nodiscard]] double least_quotient(const Communicator& communicator) const;

  int size_ = 0;
  Matrix basis_;    // X, orthonormal; this rank's rows
  Matrix images_;   // J X
  Matrix reduced_;  // X^T J X
  bool has_images_ = true;
  double least_eigenvalue_ = 0;
  std::deque<Vector> latest_;  // the coefficients of the last solutions
};

}  // namespace lsfem::detail
