#include "equilibration/oscillation.hpp"

#include <numbers>

#include "basis/simplex.hpp"

namespace lsfem::detail {
namespace {

/// Legendre's polynomials are the eigenfunctions of -(x (1 - x) v')', with the eigenvalues n (n + 1), and
/// x (1 - x) <= 1 / 4. So mode n of v has at most the share 1 / (4 sum_d n_d (n_d + 1) / width_d + sigma)
/// of its energy.
Pack tensor_oscillation(int dimension, const Packs& modes, int highest, const Widths& widths,
                        const Pack& sigma) {
  const int line = highest + 1;
  Widths stiffness{};
  for (int d = 0; d < dimension; ++d) stiffness[d] = 4 / widths[d];
  Pack sum{};
  for (int first = 0; first < count(modes); first += line) {
    const int j = first / line % line;
    const int k = first / line / line;
    const Pack across = sigma + j * (j + 1.0) * stiffness[1] + k * (k + 1.0) * stiffness[2];
    for (int i = first == 0 ? 1 : 0; i < line; ++i)
      sum += modes[first + i] * modes[first + i] / (across + i * (i + 1.0) * stiffness[0]);
  }
  return sum;
}

/// The same on a simplex, whose operator sum_(i<j) l_i l_j (d_i - d_j)^2 has the eigenvalues n (n + d), and
/// a form below diameter^2 |grad v|^2 / 4; and on a prism, which is a product of the two.
Pack simplex_oscillation(int dimension, bool is_prism, const Packs& modes, int highest, Pack squares,
                         const Widths& widths, const Pack& sigma) {
  const auto eigenvalue = [&](int n, int m) {
    return sigma + 4.0 * n * (n + dimension) / widths[0] + (m > 0 ? 4.0 * m * (m + 1) / widths[2] : Pack{});
  };
  Pack sum{};
  for (int m = 0, k = 0; m <= (is_prism ? highest : 0); ++m) {
    for (int n = 0; n <= highest; ++n) {
      for (const int end = m * simplex_space_size(dimension, highest) + simplex_space_size(dimension, n);
           k < end; ++k) {
        squares -= modes[k] * modes[k];
        if (k > 0) sum += modes[k] * modes[k] / eigenvalue(n, m);
      }
    }
  }
  const Pack beyond = 1 / eigenvalue(highest + 1, 0);
  return sum + larger(squares, Pack{}) * (is_prism ? larger(beyond, 1 / eigenvalue(0, highest + 1)) : beyond);
}

/// A mode with the stiffness k^2 along a facet has there v^2 <= coth(k h) h / k times its energy, where h^2
/// is the width across.
double end_share(double width, double stiffness) {
  return std::sqrt(width / stiffness) / std::tanh(std::sqrt(stiffness * width));
}

/// From the divergence of v^2 (x - opposite vertex), for Poincaré's constant over the diameter.
double trace_share(int dimension, double squared_diameter, double poincare) {
  return squared_diameter * (dimension * poincare * poincare + 2 * poincare);
}

double tensor_facet_oscillation(int dimension, int normal, const std::array<double, 3>& widths,
                                const Vector& modes, double beyond) {
  const auto line = static_cast<int>(std::lround(std::pow(modes.size(), 1.0 / std::max(1, dimension - 1))));
  const double along = std::max(widths[(normal + 1) % 3], widths[(normal + 2) % 3]);
  double sum = beyond > 0 ? beyond * end_share(widths[normal], 4.0 * line * (line + 1) / along) : 0;
  for (int k = 1; k < modes.size(); ++k) {
    double stiffness = 0;
    for (int d = 0, rest = k; d < dimension; ++d) {
      if (d == normal) continue;
      const int n = std::exchange(rest, rest / line) % line;
      stiffness += 4.0 * n * (n + 1) / widths[d];
    }
    sum += modes[k] * modes[k] * end_share(widths[normal], stiffness);
  }
  return sum;
}

}  // namespace

std::vector<std::pair<int, Expression>> squared_widths(const BalanceLaw& data, const CellMap& map,
                                                       Shape shape) {
  const int dimension = reference_cell(shape).dimension;
  const auto metric = [&](int i, int j) { return data.metric(map, std::max(i, j), std::min(i, j)); };
  std::vector<std::pair<int, Expression>> widths;
  if (is_tensor(shape) || shape == Shape::pyramid) {
    for (int i = 0; i < dimension; ++i) {
      Expression& width = widths.emplace_back(i, metric(i, i)).second;
      for (int j = 0; j < dimension; ++j) {
        if (j != i) width += abs(metric(i, j)) * sqrt(metric(i, i) / metric(j, j));
      }
    }
    return widths;
  }
  Expression lean = 1;  // G is below its two diagonal blocks times this: 1 plus the cosine between the height
                        // and the triangle
  if (shape == Shape::prism) {
    const Expression along = metric(1, 1) * square(metric(0, 2)) + metric(0, 0) * square(metric(1, 2)) -
                             2 * metric(0, 1) * metric(0, 2) * metric(1, 2);
    lean += sqrt(max(along / (metric(0, 0) * metric(1, 1) - square(metric(0, 1))) / metric(2, 2), 0));
    widths.emplace_back(2, lean * metric(2, 2));
  }
  for (int i = 0; i < (shape == Shape::prism ? 2 : dimension); ++i) {
    widths.emplace_back(0, lean * metric(i, i));
    for (int j = 0; j < i; ++j)
      widths.emplace_back(0, lean * (metric(i, i) + metric(j, j) - 2 * metric(i, j)));
  }
  return widths;
}

// A pyramid is convex, and so has the constant diameter / pi.
Pack cell_oscillation(Shape shape, const Packs& modes, int highest, const Pack& squares, const Widths& widths,
                      const Pack& sigma) {
  const int dimension = reference_cell(shape).dimension;
  if (is_tensor(shape)) return tensor_oscillation(dimension, modes, highest, widths, sigma);
  if (shape == Shape::pyramid)
    return larger(squares - modes[0] * modes[0], Pack{}) /
           (sigma + std::numbers::pi * std::numbers::pi / (widths[0] + widths[1] + widths[2]));
  return simplex_oscillation(is_simplex(shape) ? dimension : 2, shape == Shape::prism, modes, highest,
                             squares, widths, sigma);
}

// On a prism's side, the mean over the height has the triangle's inequality, and the other modes their own
// stiffness in place of Poincaré's.
double facet_oscillation(Shape shape, int facet, const std::array<double, 3>& widths, const Vector& modes,
                         double squares, double beyond) {
  const int dimension = reference_cell(shape).dimension;
  if (is_tensor(shape)) return tensor_facet_oscillation(dimension, facet / 2, widths, modes, beyond);
  if (is_simplex(shape))
    return squares * trace_share(dimension, widths[0], 1 / std::sqrt(4.0 * (1 + dimension)));
  if (shape == Shape::pyramid)
    return squares * trace_share(3, widths[0] + widths[1] + widths[2], 1 / std::numbers::pi);
  if (shape_of(shape, facet) == Shape::triangle) return squares * end_share(widths[2], 12 / widths[0]);
  return squares * std::max(trace_share(2, widths[0], 1 / std::sqrt(12.0)),
                            widths[2] / 4 + std::sqrt(widths[0] * widths[2] / 8));
}

}  // namespace lsfem::detail
