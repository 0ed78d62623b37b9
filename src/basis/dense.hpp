// Small dense linear algebra for cell matrices and tables, on Eigen's types and LAPACK: Kronecker products,
// LU, Cholesky and the singular value decomposition (SVD). What fails throws `std::runtime_error`.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace lsfem::detail {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

inline Eigen::Map<const Vector> as_vector(const std::vector<double>& values) {
  return {values.data(), static_cast<Eigen::Index>(values.size())};
}

/// a ⊗ b: the index of b runs fastest.
Matrix kronecker(const Matrix& a, const Matrix& b);

/// The LU factors of a square matrix, which is first scaled to a unit diagonal so that pivoting does
/// not depend on the units of the unknowns.
class DenseLu {
 public:
  DenseLu() = default;
  explicit DenseLu(Matrix matrix);

  /// All NaN if the matrix is singular. Users' data may make it so on one rank alone, and all ranks then
  /// learn of it from the next norm.
  [[nodiscard]] Matrix solve(const Matrix& right) const;

 private:
  Vector scale_;
  Matrix factors_;
  std::vector<int> pivots_;
  bool is_singular_ = false;
};

/// matrix = left diag(values) right^T, with square orthogonal `left` and `right`, largest value first.
struct SingularValues {
  explicit SingularValues(Matrix matrix);

  Matrix left;
  Vector values;
  Matrix right;
};

/// Of a matrix that is known to be regular.
Matrix inverse(Matrix matrix);

/// As many rows as the matrix has columns, chosen greedily for a large determinant; ascending. In a
/// Vandermonde matrix they are approximate Fekete points.
std::vector<int> independent_rows(Matrix matrix);

/// The upper triangular R with R^T R = `matrix`, which must be positive definite.
Matrix cholesky_factor(Matrix matrix);

/// R^-1 `right`, or R^-T `right`, for an upper triangular R.
Matrix solve_triangular(const Matrix& upper, Matrix right, bool transposed = false);

}  // namespace lsfem::detail
