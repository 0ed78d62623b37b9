#include "basis/dense.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

// LAPACK is several times faster here than Eigen's own decompositions, and far quicker to compile.
// The trailing arguments are the lengths of Fortran's strings.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void dgetrf_(const int* m, const int* n, double* a, const int* lda, int* pivots, int* info);
void dgetrs_(const char* trans, const int* n, const int* columns, const double* a, const int* lda,
             const int* pivots, double* b, const int* ldb, int* info, std::size_t);
void dpotrf_(const char* uplo, const int* n, double* a, const int* lda, int* info, std::size_t);
void dgesdd_(const char* job, const int* m, const int* n, double* a, const int* lda, double* s, double* u,
             const int* ldu, double* vt, const int* ldvt, double* work, const int* lwork, int* iwork,
             int* info, std::size_t);
}
// NOLINTEND(readability-identifier-naming)

namespace lsfem::detail {

Matrix kronecker(const Matrix& a, const Matrix& b) {
  Matrix product(a.rows() * b.rows(), a.cols() * b.cols());
  for (Eigen::Index j = 0; j < a.cols(); ++j) {
    for (Eigen::Index i = 0; i < a.rows(); ++i) {
      product.block(i * b.rows(), j * b.cols(), b.rows(), b.cols()) = a(i, j) * b;
    }
  }
  return product;
}

DenseLu::DenseLu(Matrix matrix) : factors_(std::move(matrix)), pivots_(factors_.rows()) {
  const int n = static_cast<int>(factors_.rows());
  if (n == 0) return;
  // Powers of two, which add no rounding error.
  scale_ = factors_.diagonal().unaryExpr(
      [](double d) { return std::isnormal(d) ? std::ldexp(1.0, -std::ilogb(d) / 2) : 1; });
  factors_ = scale_.asDiagonal() * factors_ * scale_.asDiagonal();
  int info = 0;
  dgetrf_(&n, &n, factors_.data(), &n, pivots_.data(), &info);
}

Matrix DenseLu::solve(const Matrix& right) const {
  if (right.size() == 0) return right;
  Matrix result = scale_.asDiagonal() * right;
  const int n = static_cast<int>(result.rows());
  const int columns = static_cast<int>(result.cols());
  int info = 0;
  dgetrs_("N", &n, &columns, factors_.data(), &n, pivots_.data(), result.data(), &n, &info, 1);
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
  std::vector<int> integer_work(8 * values.size());
  std::vector<double> work(1);
  int info = 0;
  const auto decompose = [&](int work_size) {
    dgesdd_("A", &m, &n, matrix.data(), &m, values.data(), left.data(), &m, right.data(), &n, work.data(),
            &work_size, integer_work.data(), &info, 1);
  };
  decompose(-1);
  work.resize(static_cast<std::size_t>(work[0]));
  decompose(static_cast<int>(work.size()));
  if (info != 0) throw std::runtime_error("a singular value decomposition did not converge");
  right.transposeInPlace();
}

Matrix inverse(Matrix matrix) {
  const int n = static_cast<int>(matrix.rows());
  Matrix result = Matrix::Identity(n, n);
  std::vector<int> pivots(n);
  int info = 0;
  dgetrf_(&n, &n, matrix.data(), &n, pivots.data(), &info);
  dgetrs_("N", &n, &n, matrix.data(), &n, pivots.data(), result.data(), &n, &info, 1);
  return result;
}

Matrix cholesky_factor(Matrix matrix) {
  const int n = static_cast<int>(matrix.rows());
  int info = 0;
  if (n > 0) dpotrf_("U", &n, matrix.data(), &n, &info, 1);
  if (info != 0) throw std::runtime_error("a mass matrix is not positive definite");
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
