// B-splines in 1D for isogeometric analysis: knots, the Cox-de Boor recurrence, and Bézier extraction.
// The extraction here is to the Lagrange polynomials l_i of a cell's nodes x_i, not to
// Bernstein's: N_j = sum_i N_j(x_i) l_i. So splines use the kernels of the Lagrange element.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "basis/dense.hpp"
#include "basis/family.hpp"

namespace lsfem::detail {

/// For the maps between B-splines and polynomials, which are ill-conditioned at high degree.
using LongMatrix = Eigen::Matrix<long double, Eigen::Dynamic, Eigen::Dynamic>;
LongMatrix long_inverse(const LongMatrix& matrix);

/// The blossoms of the g + 1 B-splines of degree g on one knot span, which lies in the middle of the 2 g
/// `knots`. With g equal arguments they are the B-splines' values there. With the p >= g inner knots of a
/// B-spline of a finer space, they are its coefficients in them: knot insertion and degree elevation at once.
std::vector<long double> blossoms(std::span<const double> knots, std::span<const double> arguments);

/// The splines along one direction of a patch, with open or periodic knots. On each cell they are
/// polynomials, given by their values at its GLL nodes (Bézier extraction). The `lowered` ones, of one degree
/// and continuity less, are the derivatives; they have the integral 1, and are given at Gauss nodes, times
/// the cell's width.
class SplineLine {
 public:
  struct Extraction {
    Matrix to_nodes;
    Matrix from_nodes;
  };

  /// `smoothness` caps the continuity between each cell and the next. A Lagrange basis is its own nodes.
  SplineLine(std::vector<double> widths, const std::vector<int>& smoothness, const Basis& basis,
             bool is_periodic = false);
  SplineLine(SplineLine&&) = default;  // no copies, for `of_cell_` points into `extractions_`

  [[nodiscard]] int cells() const { return static_cast<int>(widths_.size()); }
  [[nodiscard]] bool is_periodic() const { return period_ > 0; }
  [[nodiscard]] int size(bool lowered) const {
    return is_periodic() ? period_ : firsts_.back() + degree_ + (lowered ? 0 : 1);
  }
  /// Function k of those that do not vanish on a cell. On a short periodic line, several may be one.
  [[nodiscard]] int function(int cell, int k) const {
    return is_periodic() ? (firsts_[cell] + k) % period_ : firsts_[cell] + k;
  }

  /// The 2 p knots around a cell, in its own coordinate from 0 to 1.
  [[nodiscard]] std::vector<double> knots(int cell) const;
  [[nodiscard]] const Extraction& extraction(int cell, bool lowered) const {
    return (*of_cell_[cell])[lowered ? 1 : 0];
  }

 private:
  int degree_;
  std::vector<double> widths_;
  std::vector<int> firsts_;
  int period_ = 0;  // the number of functions, if it is periodic
  std::map<std::vector<double>, std::array<Extraction, 2>> extractions_;
  std::vector<const std::array<Extraction, 2>*> of_cell_;
};

/// The B-splines of a knot span at some points: a row for each point.
LongMatrix spline_values(std::span<const double> knots, const std::vector<double>& points);

}  // namespace lsfem::detail
