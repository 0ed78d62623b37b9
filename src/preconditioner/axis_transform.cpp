#include "preconditioner/axis_transform.hpp"

#include "base/petsc.hpp"

namespace lsfem::detail {

AxisTransform::AxisTransform(const Matrix& matrix, Eigen::Index split, double parity)
    : unknowns_(matrix.rows()), matrix_(matrix.topRows((unknowns_ + 1) / 2)), split_(split), parity_(parity) {
  if (unknowns_ % 2 == 1) matrix_.bottomRows(1) /= 2;
}

template <int Order>
void AxisTransform::apply(bool forward, Eigen::Index lines, double* nodal, double* modal) const {
  using Array = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Order>;
  static thread_local Array alike;
  static thread_local Array opposed;
  constexpr Eigen::Index lines_at_once = 512;  // so that the sums stay in the cache
  const Eigen::Index half = matrix_.rows();
  check(
      PetscLogFlops(static_cast<double>(lines * (2 * matrix_.size() + (parity_ == 0 ? 0 : 2 * unknowns_)))));
  const auto first_modes = matrix_.leftCols(split_);
  const auto other_modes = matrix_.rightCols(modes() - split_);
  for (Eigen::Index first = 0; first < lines; first += lines_at_once) {
    const Eigen::Index size = std::min(lines_at_once, lines - first);
    Eigen::Map<Array> all_values(nodal, lines, unknowns_);
    Eigen::Map<Array> all_amplitudes(modal, lines, modes());
    auto values = all_values.middleRows(first, size);
    auto amplitudes = all_amplitudes.middleRows(first, size);
    if (parity_ == 0 && forward) {
      amplitudes.noalias() = values * matrix_;
    } else if (parity_ == 0) {
      values.noalias() = amplitudes * matrix_.transpose();
    } else if (forward) {
      alike = values.leftCols(half) + parity_ * values.rightCols(half).rowwise().reverse();
      opposed = values.leftCols(half) - parity_ * values.rightCols(half).rowwise().reverse();
      amplitudes.leftCols(split_).noalias() = alike * first_modes;
      amplitudes.rightCols(modes() - split_).noalias() = opposed * other_modes;
    } else {
      alike.noalias() = amplitudes.leftCols(split_) * first_modes.transpose();
      opposed.noalias() = amplitudes.rightCols(modes() - split_) * other_modes.transpose();
      values.leftCols(half) = alike + opposed;
      values.rightCols(half) = (parity_ * (alike - opposed)).rowwise().reverse();
      if (unknowns_ % 2 == 1) values.col(half - 1) *= 2;
    }
  }
}

template void AxisTransform::apply<Eigen::ColMajor>(bool, Eigen::Index, double*, double*) const;
template void AxisTransform::apply<Eigen::RowMajor>(bool, Eigen::Index, double*, double*) const;

}  // namespace lsfem::detail
