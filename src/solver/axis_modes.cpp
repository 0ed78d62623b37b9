#include "solver/axis_modes.hpp"

#include "basis/lagrange.hpp"

namespace lsfem {

// With mass matrices R^T R and S^T S, the modes are R^-1 V and S^-1 U for the singular vectors of
// S D R^-1. Unlike an eigenproblem of stiffness and mass, this does not square the condition number.
AxisModes::AxisModes(const Axis& axis, int degree, Quadrature quadrature) {
  const Rule1D rule = quadrature.line();
  const Rule1D gauss = gauss_rule(degree);
  const Lagrange1D basis(lobatto_rule(degree + 1).points);
  const Matrix values = basis.values(rule.points);
  const Matrix slopes = basis.derivatives(gauss.points);

  const int last = axis.line->size(true);
  Matrix mass = Matrix::Zero(last + 1, last + 1);
  Matrix lowered_mass = Matrix::Zero(last, last);
  Matrix derivative = Matrix::Zero(last + 2, last + 1);
  for (int c = 0; c < count(axis.widths); ++c) {
    const int first = axis.line->first(c);
    const Matrix& upper = axis.line->extraction(c, false).to_nodes;
    const Matrix& lower = axis.line->extraction(c, true).to_nodes;
    const Matrix weighted = lower.transpose() * (as_vector(gauss.weights) / axis.widths[c]).asDiagonal();
    const Matrix at_points = values * upper;
    mass.block(first, first, degree + 1, degree + 1) +=
        axis.widths[c] * Matrix(at_points.transpose() * as_vector(rule.weights).asDiagonal() * at_points);
    lowered_mass.block(first, first, degree, degree) += weighted * lower;
    derivative.block(first, first, degree, degree + 1) += weighted * Matrix(slopes * upper);
  }
  const Matrix lowered_root = cholesky_factor(lowered_mass);
  derivative.topRows(last) = solve_triangular(lowered_root, derivative.topRows(last), true);
  int rows = last;
  for (const int end : {0, 1}) {
    mass(end * last, end * last) += axis.ends[end].mass;
    if (axis.ends[end].stiffness > 0) derivative(rows++, end * last) = std::sqrt(axis.ends[end].stiffness);
  }

  const int first = axis.ends[0].fixed ? 1 : 0;
  const int free = last + (axis.ends[1].fixed ? 0 : 1) - first;
  const Matrix root = cholesky_factor(mass.block(first, first, free, free));
  const SingularValues singular(
      solve_triangular(root, derivative.block(0, first, rows, free).transpose(), true));
  continuous = Matrix::Zero(last + 1, last + 1);
  continuous.block(first, 0, free, free) = solve_triangular(root, singular.left);
  discontinuous = Matrix::Zero(last, last + 1);
  discontinuous.leftCols(last) = solve_triangular(lowered_root, singular.right.topLeftCorner(last, last));
  wave_numbers = Vector::Zero(last + 1);
  wave_numbers.head(singular.values.size()) = singular.values;
}

}  // namespace lsfem
