#include "projection/skew.hpp"

#include "basis/lagrange.hpp"
#include "basis/quadrature.hpp"

namespace lsfem::detail {

LongMatrix skew_coordinates(LongMatrix from_nodes, int continuity, Projection projection) {
  const int degree = static_cast<int>(from_nodes.rows()) - 1;
  const int s = continuity + 1;
  const Rule1D rule = gauss_rule(degree + 1);
  const Matrix weighted =
      as_vector(rule.weights).asDiagonal() * Lagrange1D(lobatto_rule(degree + 1).points).values(rule.points);
  // Bernstein polynomials as test functions: they are positive, and swap when the cell is reversed.
  const int shift = projection == Projection::skew_s ? 0 : s;
  for (int row = s; row <= degree - s; ++row) {
    from_nodes.row(row).setZero();
    for (int q = 0; q <= degree; ++q) {
      const long double t = rule.points[q];
      from_nodes.row(row) += std::pow(t, row - shift) * std::pow(1 - t, degree - shift - row) *
                             weighted.row(q).cast<long double>();
    }
    from_nodes.row(row) /= from_nodes.row(row).sum();
  }
  return from_nodes;
}

SplineLine::Extraction skew_extraction(const SplineLine::Extraction* splines, const Basis& basis,
                                       Projection projection) {
  const Matrix own =
      splines != nullptr ? splines->from_nodes : Matrix(Matrix::Identity(basis.degree + 1, basis.degree + 1));
  const LongMatrix coordinates = skew_coordinates(own.cast<long double>(), basis.continuity, projection);
  return {long_inverse(coordinates).cast<double>(), coordinates.cast<double>()};
}

}  // namespace lsfem::detail
