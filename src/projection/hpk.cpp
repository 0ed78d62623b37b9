#include "projection/hpk.hpp"

#include "basis/lagrange.hpp"
#include "basis/quadrature.hpp"
#include "basis/spline.hpp"

namespace lsfem::detail {
namespace {

/// d/dt on [-1, 1], for the coefficients of `legendre_table`.
LongMatrix series_derivative(int size) {
  LongMatrix derivative = LongMatrix::Zero(size, size);
  for (int n = 0; n < size; ++n) {
    for (int k = n - 1; k >= 0; k -= 2) derivative(k, n) = std::sqrt((2.0L * n + 1) * (2 * k + 1));
  }
  return derivative;
}

Matrix to_series(int points) {
  const Rule1D rule = gauss_rule(points);
  return legendre_table(points - 1, rule.points).transpose() * as_vector(rule.weights).asDiagonal();
}

/// Modes above the degree are replaced by the top 2 k of those up to it that have the same end derivatives.
Matrix series_to_nodes(const Basis& basis) {
  const int p = basis.degree;
  const int k = basis.continuity + 1;
  const int size = hpk_points(p);
  LongMatrix projection = LongMatrix::Identity(p + 1, size);
  if (k > 0) {
    LongMatrix ends(2 * k, size);
    ends.topRows(2) = legendre_table(size - 1, {0, 1}).cast<long double>();
    for (int row = 2; row < 2 * k; row += 2)
      ends.middleRows(row, 2) = ends.middleRows(row - 2, 2).lazyProduct(series_derivative(size)) / (p * p);
    projection.bottomRightCorner(2 * k, size - p - 1) =
        long_inverse(ends.middleCols(p + 1 - 2 * k, 2 * k)).lazyProduct(ends.rightCols(size - p - 1));
  }
  return legendre_table(p, lobatto_rule(p + 1).points) * Matrix(projection.cast<double>());
}

/// The derivative of order p + 1, times the constant of the bound.
/// That constant is sqrt((kappa - k)! / ((2 kappa)! (kappa + k)!)), with kappa = p - k + 1.
Matrix error_factor(const Basis& basis) {
  const int k = basis.continuity + 1;
  const int kappa = basis.degree - k + 1;
  const LongMatrix derivative = series_derivative(hpk_points(basis.degree));
  LongMatrix power = derivative;
  for (int order = 0; order < basis.degree; ++order) power = power.lazyProduct(derivative).eval();
  return std::sqrt(std::tgamma(kappa - k + 1) / std::tgamma(2 * kappa + 1) / std::tgamma(kappa + k + 1)) *
         power.cast<double>();
}

Pack magnitude(Pack value) { return value < 0 ? -value : value; }
Pack larger(Pack a, Pack b) { return a > b ? a : b; }

}  // namespace

Hpk::Hpk(int dimension, const Basis& basis)
    : dimension_(dimension),
      degree_(basis.degree),
      to_series_(std::vector(dimension, to_series(hpk_points(degree_)))),
      to_nodes_(std::vector(dimension, series_to_nodes(basis))),
      series_(integer_power(hpk_points(degree_), dimension)),
      work_(series_.size()) {
  const Matrix error = error_factor(basis);
  for (int directions = 1; directions < 1 << dimension; ++directions) {
    std::vector<Matrix> factors(dimension, Matrix::Identity(error.rows(), error.cols()));
    for (int d = 0; d < dimension; ++d) factors[d] = (directions >> d) % 2 == 1 ? error : factors[d];
    error_terms_.emplace_back(factors);
  }
}

// Derivatives magnify high modes, so those that are only rounding must go.
void Hpk::drop_noise(Pack removed) {
  // An even and an odd one, since symmetric data lack one of the two kinds.
  constexpr int tail_modes = 2;
  // For the largest coefficient: a few units in its last place.
  constexpr double rounding = 2e-15;
  // A tail this far below the largest coefficient is taken for noise in the data, not for their own modes.
  constexpr double resolved = 1e-12;
  // The tail is a small sample of that noise, so other modes may have several times as much.
  constexpr double noise_over_tail = 8;
  const int size = hpk_points(degree_);
  const auto highest_index = [&](int n) { return std::max({n % size, n / size % size, n / size / size}); };
  Pack largest = magnitude(removed);
  Pack tail{};
  for (int n = 0; n < count(series_); ++n) {
    largest = larger(largest, magnitude(series_[n]));
    if (highest_index(n) >= size - tail_modes) tail = larger(tail, magnitude(series_[n]));
  }
  const Pack noise = larger(rounding * largest, tail < resolved * largest ? noise_over_tail * tail : Pack{});
  for (int n = 0; n < count(series_); ++n) {
    if (highest_index(n) > degree_) series_[n] = magnitude(series_[n]) < noise ? Pack{} : series_[n];
  }
}

Pack Hpk::operator()(const std::vector<Pack>& data, Pack removed, std::vector<Pack>& nodal) {
  to_series_.apply(data.data(), series_.data());
  drop_noise(removed);
  nodal.resize(integer_power(degree_ + 1, dimension_));
  to_nodes_.apply(series_.data(), nodal.data());
  Pack bound{};
  for (const KroneckerMap& term : error_terms_) {
    term.apply(series_.data(), work_.data());
    Pack sum{};
    for (const Pack& coefficient : work_) sum += coefficient * coefficient;
    bound += make_pack([&](int lane) { return std::sqrt(sum[lane]); });
  }
  return bound;
}

}  // namespace lsfem::detail
