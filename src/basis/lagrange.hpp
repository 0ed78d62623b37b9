// Polynomial bases in 1D, from which tensor-product elements are made: nodal (Lagrange) and modal (Legendre).
// The first barycentric formula stays accurate at high degree:
//     l_j(x) = w_j prod_(k != j) (x - x_k),    w_j = 1 / prod_(k != j) (x_j - x_k).
#pragma once

#include <vector>

#include "basis/dense.hpp"

namespace lsfem::detail {

/// The Lagrange polynomials of some nodes, in barycentric form. Tables have a row for each point and
/// a column for each polynomial.
class Lagrange1D {
 public:
  explicit Lagrange1D(std::vector<double> nodes);

  [[nodiscard]] const std::vector<double>& nodes() const { return nodes_; }
  [[nodiscard]] int size() const { return static_cast<int>(nodes_.size()); }
  [[nodiscard]] Matrix values(const std::vector<double>& points) const;
  [[nodiscard]] Matrix derivatives(const std::vector<double>& points) const;

  /// The values at one point and, in a second column, the derivatives.
  [[nodiscard]] Eigen::MatrixX2d at(double x) const;

 private:
  std::vector<double> nodes_;
  std::vector<long double> weights_;
  Matrix derivatives_at_nodes_;
};

/// The Legendre polynomials up to a degree that are orthonormal on [0, 1], in a table of the same kind.
Matrix legendre_table(int degree, const std::vector<double>& points);

}  // namespace lsfem::detail
