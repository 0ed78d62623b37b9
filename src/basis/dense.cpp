#include "basis/dense.hpp"

#include <lapacke.h>
#include <algorithm>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <unsupported/Eigen/KroneckerProduct>

// LAPACK is several times faster here than Eigen's own decompositions, and far quicker to compile. On
// matrices that are stored by columns, LAPACKE's routines with the ending _work make no copy and no search
// for NaN.
namespace lsfem::detail {
namespace {

void check_lapack(lapack_int status, const char* failure) {
  if (status < 0) throw std::runtime_error("LAPACK refused its argument " + std::to_string(-status));
  if (status > 0) throw std::runtime_error(failure);
}

}  // namespace

Matrix kronecker(const Matrix& a, const Matrix& b) { return Eigen::kroneckerProduct(a, b); }

DenseLu::DenseLu(Matrix matrix) : factors_(std::move(matrix)), pivots_(factors_.rows()) {
  const int n = static_cast<int>(factors_.rows());
  if (n == 0) return;
  // Powers of two, which add no rounding error.
  scale_ = factors_.diagonal().unaryExpr(
      [](double d) { return std::isnormal(d) ? std::ldexp(1.0, -std::ilogb(d) / 2) : 1; });
  factors_ = scale_.asDiagonal() * factors_ * scale_.asDiagonal();
  const lapack_int status = LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, n, n, factors_.data(), n, pivots_.data());
  is_singular_ = status > 0;
  if (!is_singular_) check_lapack(status, "an LU factorisation failed");
}

Matrix DenseLu::solve(const Matrix& right) const {
  if (right.size() == 0) return right;
  if (is_singular_) return Matrix::Constant(right.rows(), right.cols(), NAN);
  Matrix result = scale_.asDiagonal() * right;
  const int n = static_cast<int>(result.rows());
  const int columns = static_cast<int>(result.cols());
  check_lapack(LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', n, columns, factors_.data(), n, pivots_.data(),
                                   result.data(), n),
               "a solve with LU factors failed");
  result = scale_.asDiagonal() * result;
  return result;
}

SingularValues::SingularValues(Matrix matrix) {
  const int m = static_cast<int>(matrix.rows());
  const int n = static_cast<int>(matrix.cols());
  left = Matrix::Identity(m, m);
  right = Matrix::Identity(n, n);
  values.resize(std::min(m, n));
  if (values.size() == 0) return;
  check_lapack(LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'A', m, n, matrix.data(), m, values.data(), left.data(), m,
                              right.data(), n),
               "a singular value decomposition did not converge");
  right.transposeInPlace();
}

Matrix inverse(Matrix matrix) {
  const int n = static_cast<int>(matrix.rows());
  Matrix result = Matrix::Identity(n, n);
  std::vector<int> pivots(n);
  if (n > 0)
    check_lapack(
        LAPACKE_dgesv_work(LAPACK_COL_MAJOR, n, n, matrix.data(), n, pivots.data(), result.data(), n),
        "a matrix to be inverted is singular");
  return result;
}

std::vector<int> independent_rows(Matrix matrix) {
  constexpr double margin = 1e-6;  // so that rounding does not decide between equal ones
  std::vector<int> rows;
  while (std::ssize(rows) < matrix.cols()) {
    const Vector norms = matrix.rowwise().norm();
    const double enough = (1 - margin) * norms.maxCoeff();
    int row = 0;
    while (norms[row] < enough) ++row;
    rows.push_back(row);
    const Vector direction = matrix.row(row) / norms[row];
    matrix -= Vector(matrix * direction) * direction.transpose();
  }
  std::ranges::sort(rows);
  return rows;
}

Matrix cholesky_factor(Matrix matrix) {
  const int n = static_cast<int>(matrix.rows());
  if (n > 0)
    check_lapack(LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', n, matrix.data(), n),
                 "a mass matrix is not positive definite");
  return matrix.triangularView<Eigen::Upper>();
}

Matrix solve_triangular(const Matrix& upper, Matrix right, bool transposed) {
  if (right.size() == 0) return right;
  if (transposed) {
    upper.transpose().triangularView<Eigen::Lower>().solveInPlace(right);
  } else {
    upper.triangularView<Eigen::Upper>().solveInPlace(right);
  }
  return right;
}

}  // namespace lsfem::detail
