#include "basis/lagrange.hpp"

#include <algorithm>

#include "basis/quadrature.hpp"

namespace lsfem::detail {

// The differentiation matrix is D_ij = (w_j / w_i) / (x_i - x_j). Its diagonal makes each row sum to zero,
// so that constants have no derivative.
Lagrange1D::Lagrange1D(std::vector<double> nodes)
    : nodes_(std::move(nodes)), weights_(size(), 1), derivatives_at_nodes_(size(), size()) {
  const auto gap = [&](int i, int j) { return static_cast<long double>(nodes_[i]) - nodes_[j]; };
  for (int i = 0; i < size(); ++i) {
    for (int j = 0; j < size(); ++j) weights_[i] /= i == j ? 1 : gap(i, j);
  }
  for (int i = 0; i < size(); ++i) {
    long double row_sum = 0;
    for (int j = 0; j < size(); ++j) {
      if (i == j) continue;
      derivatives_at_nodes_(i, j) = static_cast<double>(weights_[j] / weights_[i] / gap(i, j));
      row_sum += derivatives_at_nodes_(i, j);
    }
    derivatives_at_nodes_(i, i) = static_cast<double>(-row_sum);
  }
}

Matrix Lagrange1D::values(const std::vector<double>& points) const {
  Matrix table = Matrix::Zero(count(points), size());
  for (int q = 0; q < count(points); ++q) {
    const auto node = std::find(nodes_.begin(), nodes_.end(), points[q]);
    if (node != nodes_.end()) {
      table(q, node - nodes_.begin()) = 1;
      continue;
    }
    const long double x = points[q];
    long double product = 1;
    for (const double other : nodes_) product *= x - other;
    for (int j = 0; j < size(); ++j)
      table(q, j) = static_cast<double>(product * weights_[j] / (x - nodes_[j]));
  }
  return table;
}

Eigen::MatrixX2d Lagrange1D::at(double x) const {
  Eigen::MatrixX2d result(size(), 2);
  for (int j = 0; j < size(); ++j) {
    auto value = static_cast<double>(weights_[j]);
    double slope = 0;
    for (int k = 0; k < size(); ++k) {
      if (k == j) continue;
      slope = slope * (x - nodes_[k]) + value;
      value *= x - nodes_[k];
    }
    result.row(j) << value, slope;
  }
  return result;
}

Matrix Lagrange1D::derivatives(const std::vector<double>& points) const {
  return values(points) * derivatives_at_nodes_;
}

Matrix legendre_table(int degree, const std::vector<double>& points) {
  Matrix table(count(points), degree + 1);
  for (int n = 0; n <= degree; ++n) {
    for (int q = 0; q < count(points); ++q)
      table(q, n) = std::sqrt(2 * n + 1) * legendre(n, 2 * points[q] - 1);
  }
  return table;
}

}  // namespace lsfem::detail
