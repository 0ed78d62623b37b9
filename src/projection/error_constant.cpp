// How far a local projection can be from the best approximation in L2, by Fourier analysis: the norm of the
// projection is the largest spectral norm of its symbol over all wave numbers.
#include <numbers>

#include "base/error.hpp"
#include "basis/lagrange.hpp"
#include "basis/quadrature.hpp"
#include "projection/projection.hpp"
#include "projection/skew.hpp"

namespace lsfem::detail {
namespace {

/// The Fourier symbol of a local projection, on the orthonormal Legendre coefficients of a cell.
class Symbol {
 public:
  Symbol(Projection projection, const Basis& basis) : period_(basis.degree - basis.continuity) {
    const int p = basis.degree;
    const std::vector<double> nodes = lobatto_rule(p + 1).points;
    const SplineLine line(std::vector<double>(2 * p + 1, 1), std::vector<int>(2 * p, p), basis);
    LongMatrix from_nodes = basis.is_spline ? long_inverse(spline_values(line.knots(p), nodes))
                                            : LongMatrix(LongMatrix::Identity(p + 1, p + 1));
    if (is_skew(projection)) from_nodes = skew_coordinates(from_nodes, basis.continuity, projection);
    const LongMatrix duals = from_nodes.lazyProduct(legendre_table(p, nodes).cast<long double>());
    duals_ = duals.cast<double>();
    functions_ = long_inverse(duals).cast<double>();
    const bool by_integrals = projection == Projection::llsq_weighted && basis.is_spline;
    const Vector shares = by_integrals ? Vector(functions_.row(0)) : Vector(Vector::Ones(p + 1));
    for (int i = 0; i <= p; ++i)
      duals_.row(i) *= shares[i] / shares(Eigen::seq(i % period_, p, period_)).sum();
  }

  /// The norm at an angle. A complex matrix A + i B has the singular values of [A -B; B A].
  [[nodiscard]] double norm(double angle) const {
    const auto n = duals_.rows();
    Matrix real = Matrix::Zero(2 * n, 2 * n);
    for (int i = 0; i < n; ++i) {
      for (int j = i % period_; j < n; j += period_) {  // the same function, seen from another cell
        const int cells = (j - i) / period_;
        Matrix rotation(2, 2);
        rotation << std::cos(cells * angle), -std::sin(cells * angle), std::sin(cells * angle),
            std::cos(cells * angle);
        real += kronecker(rotation, functions_.col(i) * duals_.row(j));
      }
    }
    return SingularValues(real).values[0];
  }

 private:
  int period_;
  Matrix functions_;
  Matrix duals_;
};

}  // namespace

double error_constant(Projection projection, const Basis& basis) {
  if (projection == Projection::interpolate || projection == Projection::hpk) {
    throw input_error("{}: {} reads point values, so it is not bounded in L2 and has no such constant",
                      Setting::error_constant, word_for(projection));
  }
  if (projection == Projection::lsq || basis.continuity < 0) return 1;
  const Symbol symbol(projection, basis);
  // At a smooth maximum the error of the norm is of the order of the square of this.
  constexpr double angle_tolerance = 1e-6;
  // The largest norm over the angles, on grids that close in on the best sample.
  double best = 0;
  double largest = 0;
  for (double low = 0, high = std::numbers::pi; high - low > angle_tolerance;) {
    // The first grid must be fine against the waves of the symbol, which spans up to p + 1 cells.
    constexpr int samples = 32;
    const double step = (high - low) / samples;
    for (int k = 0; k <= samples; ++k) {
      const double norm = symbol.norm(low + k * step);
      best = norm > largest ? low + k * step : best;
      largest = std::max(largest, norm);
    }
    low = best - step;
    high = best + step;
  }
  // Two projections onto one space, of which F is orthogonal, have |S - F|^2 = |S|^2 - 1.
  return 1 + 2 * std::sqrt(std::max(0.0, largest * largest - 1));
}

}  // namespace lsfem::detail
