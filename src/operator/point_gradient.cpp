#include "operator/point_gradient.hpp"

#include "basis/lagrange.hpp"
#include "basis/modal.hpp"

namespace lsfem::detail {
namespace {

/// From values to the coefficients of the functions whose values are the columns of `table`.
Matrix weighted_fit(const Matrix& table, const std::vector<double>& weights) {
  const Matrix moments = table.transpose() * as_vector(weights).asDiagonal();
  return DenseLu(moments * table).solve(moments);
}

}  // namespace

PointGradient::PointGradient(Shape shape, int degree, const Rule& rule) {
  const int dimension = reference_cell(shape).dimension;
  if (is_tensor(shape)) {
    const auto& [points, weights] = rule.factors[0];
    const Lagrange1D basis(count(points) == degree + 1 ? points : gauss_rule(degree + 1).points);
    const Matrix fit = weighted_fit(basis.values(points), weights);
    const Matrix projection = count(points) == degree + 1 ? Matrix(Matrix::Identity(degree + 1, degree + 1))
                                                          : Matrix(basis.values(points) * fit);
    for (int d = 0; d < dimension; ++d) {
      std::vector<Matrix> factors(dimension, projection);
      factors[d] = basis.derivatives(points) * fit;
      slopes_.emplace_back(factors);
    }
    return;
  }
  std::vector<Matrix> tables(dimension + 1);
  for (int q = 0; q < rule.size(); ++q) {
    const Matrix jets = spanning_jets(shape, Family::lagrange, degree, rule.points[q]);
    for (int jet = 0; jet <= dimension; ++jet) {
      if (q == 0) tables[jet].resize(rule.size(), jets.rows());
      tables[jet].row(q) = jets.col(jet);
    }
  }
  to_modes_.emplace(std::vector{weighted_fit(tables[0], rule.weights)});
  for (int d = 0; d < dimension; ++d) slopes_.emplace_back(std::vector{tables[1 + d]});
}

const Pack* PointGradient::project(const Pack* values, Pack* room) const {
  if (to_modes_) to_modes_->apply(values, room);
  return to_modes_ ? room : values;
}

const Pack* PointGradient::project_transposed(const Pack* modes, Pack* room) const {
  if (to_modes_) to_modes_->apply_transposed(modes, room);
  return to_modes_ ? room : modes;
}

}  // namespace lsfem::detail
