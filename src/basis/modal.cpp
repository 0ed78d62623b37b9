#include "basis/modal.hpp"

#include <algorithm>

#include "basis/simplex.hpp"

namespace lsfem::detail {
namespace {

using JetRow = std::array<double, 4>;

Matrix from_rows(const std::vector<JetRow>& rows) {
  return Eigen::Map<const Matrix>(rows[0].data(), 4, count(rows)).transpose();
}

/// Raviart-Thomas is spanned by the vectors of degree p - 1, and x times the scalars of that degree.
Matrix simplex_fluxes(int d, int degree, const Point& point) {
  const Matrix scalars = orthogonal_jets(d, degree - 1, point);
  const Eigen::Index all = scalars.rows();
  const Eigen::Index top = all - simplex_space_size(d, degree - 2);
  Matrix jets = Matrix::Zero(d * all + top, d + 1);
  for (int axis = 0; axis < d; ++axis) {
    jets.col(0).segment(axis * all, all) = scalars.col(1 + axis);
    jets.col(1 + axis).segment(axis * all, all) = scalars.col(0);
    const double x = point[axis] - 1.0 / (d + 1);
    jets.col(0).tail(top) += scalars.col(0).tail(top) + x * scalars.col(1 + axis).tail(top);
    jets.col(1 + axis).tail(top) = x * scalars.col(0).tail(top);
  }
  return jets;
}

Matrix prism_scalars(int degree, const Point& point) {
  const Matrix base = orthogonal_jets(2, degree, point);
  std::vector<JetRow> rows;
  for (int m = 0; m <= degree; ++m) {
    const auto [value, slope] = jacobi_jet(m, 0, point[2]);
    for (int k = 0; k < base.rows(); ++k)
      rows.push_back({base(k, 0) * value, base(k, 1) * value, base(k, 2) * value, base(k, 0) * slope});
  }
  return from_rows(rows);
}

Matrix prism_fluxes(int degree, const Point& point) {
  const Matrix level = simplex_fluxes(2, degree, point);
  const Matrix upright = orthogonal_jets(2, degree - 1, point);
  std::vector<JetRow> rows;
  for (int m = 0; m <= degree; ++m) {
    const auto [value, slope] = jacobi_jet(m, 0, point[2]);
    for (int k = 0; k < level.rows() && m < degree; ++k)
      rows.push_back({level(k, 0) * value, level(k, 1) * value, level(k, 2) * value, 0});
    for (int k = 0; k < upright.rows(); ++k)
      rows.push_back({upright(k, 0) * slope, 0, 0, upright(k, 0) * value});
  }
  return from_rows(rows);
}

/// A point of the pyramid in a, b and t, with Legendre's polynomials of the first two.
struct Collapsed {
  Collapsed(const Point& point, int degree) : z(point[2]), t(1 - z) {
    constexpr double apex = 1e-14;  // there, gradients are those along the axis
    constexpr double reach = 1;     // beyond the sides; it keeps points outside near the apex finite
    for (int d = 0; d < 2; ++d) {
      across[d] = std::abs(t) < apex ? 0.5 : std::clamp(point[d] / t, -reach, 1 + reach);
      for (int i = 0; i <= degree; ++i) legendre[d].push_back(jacobi_jet(i, 0, across[d]));
    }
  }

  double z;
  double t;
  std::array<double, 2> across = {};
  std::array<std::vector<std::array<double, 2>>, 2> legendre;
};

Matrix pyramid_scalars(int degree, const Point& point) {
  const auto [z, t, across, legendre] = Collapsed(point, degree);
  std::vector<JetRow> rows;
  for (int ij = 0; ij < (degree + 1) * (degree + 1); ++ij) {
    const auto [f, f_a] = legendre[0][ij % (degree + 1)];
    const auto [g, g_b] = legendre[1][ij / (degree + 1)];
    const int m = std::max(ij % (degree + 1), ij / (degree + 1));
    const double power = std::pow(t, m);
    const double lower = std::pow(t, std::max(0, m - 1));
    for (int k = 0; k <= degree - m; ++k) {
      const auto [h, h_z] = jacobi_jet(k, 2 * m + 2, z);
      rows.push_back(
          {f * g * power * h, f_a * g * lower * h, f * g_b * lower * h,
           (across[0] * f_a * g + across[1] * f * g_b - m * f * g) * lower * h + f * g * power * h_z});
    }
  }
  return from_rows(rows);
}

/// The sum of t^k Q_(m,m) for k <= degree, where m = min(k + 1, degree). Returns the values, and t times the
/// slopes in z at a fixed a and b.
std::vector<std::array<double, 2>> pyramid_divergences(int degree, const Collapsed& at) {
  std::vector<std::array<double, 2>> modes;
  for (int ij = 0; ij < (degree + 1) * (degree + 1); ++ij) {
    const int s = std::max({1, ij % (degree + 1), ij / (degree + 1)}) - 1;
    const double factor =
        at.legendre[0][ij % (degree + 1)][0] * at.legendre[1][ij / (degree + 1)][0] * std::pow(at.t, s);
    for (int k = 0; k <= degree - s; ++k) {
      const auto [h, h_z] = jacobi_jet(k, 2 * s + 2, at.z);
      modes.push_back({factor * h, factor * (at.t * h_z - s * h)});
    }
  }
  return modes;
}

// On the cube of (a, b, z), the fields (L_i(a) L_j(b) G'(t), 0, L_i'(a) L_j(b) G(t)) and their mirror images
// have no divergence, and give the fluxes through the triangles. The rays from the apex, times a divergence,
// give the rest. For G = t^(k + 2), k < p, it takes j <= k and i <= k + 2 as far as the base allows. So, like
// a hexahedron's, the space holds the fields of degree p - 1, and of degree p - 2 if the base is no
// parallelogram.
Matrix pyramid_fluxes(int degree, const Point& point) {
  const Collapsed at(point, degree);
  const auto [a, b] = at.across;
  std::vector<JetRow> rows;
  for (int ij = 0; ij < 2 * (degree + 1) * degree; ++ij) {
    const int d = ij % 2;
    const int i = ij / 2 % (degree + 1);
    const int j = ij / 2 / (degree + 1);
    const int lowest = std::max(i - 2, j);
    const double factor = at.legendre[1 - d][j][0] * std::pow(at.t, lowest);
    for (int k = 0; k < degree - lowest; ++k) {
      const auto [h, h_z] = jacobi_jet(k, 2 * lowest + 2, at.z);
      const double up = factor * at.legendre[d][i][1] * h;
      rows.push_back({0, -a * up, -b * up, up});
      rows.back()[1 + d] += factor * at.legendre[d][i][0] * ((lowest + 2) * h - at.t * h_z);
    }
  }
  for (const auto& [value, slope] : pyramid_divergences(degree - 1, at))
    rows.push_back({slope - 3 * value, -a * at.t * value, -b * at.t * value, at.t * value});
  return from_rows(rows);
}

Vector modes_at(Shape shape, int degree, const Point& point) {
  if (shape != Shape::pyramid) return spanning_jets(shape, Family::lagrange, degree, point).col(0);
  const auto modes = pyramid_divergences(degree, {point, degree});
  return Eigen::Map<const Matrix>(modes[0].data(), 2, count(modes)).row(0).transpose();
}

}  // namespace

Matrix spanning_jets(Shape shape, Family family, int degree, const Point& point) {
  const bool is_scalar = family == Family::lagrange;
  if (shape == Shape::prism) return (is_scalar ? prism_scalars : prism_fluxes)(degree, point);
  if (shape == Shape::pyramid) return (is_scalar ? pyramid_scalars : pyramid_fluxes)(degree, point);
  return (is_scalar ? orthogonal_jets : simplex_fluxes)(reference_cell(shape).dimension, degree, point);
}

Matrix modal_projection(Shape shape, int degree, const Rule& rule) {
  Matrix table(count_modes(shape, degree), rule.size());
  for (int q = 0; q < rule.size(); ++q)
    table.col(q) = rule.weights[q] * modes_at(shape, degree, rule.points[q]);
  return table;
}

int count_modes(Shape shape, int degree) { return static_cast<int>(modes_at(shape, degree, {}).size()); }

}  // namespace lsfem::detail
