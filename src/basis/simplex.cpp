#include "basis/simplex.hpp"

#include <numeric>
#include <utility>

namespace lsfem::detail {
namespace {

using Jet = Eigen::Vector4d;  // a value and its gradient

Jet product(const Jet& a, const Jet& b) {
  Jet result = a[0] * b + b[0] * a;
  result[0] /= 2;
  return result;
}

/// t^n P_n^(alpha, 0)(s / t), which is a polynomial even where t vanishes.
Jet scaled_jacobi(int degree, double alpha, const Jet& s, const Jet& t) {
  Jet before = Jet::Unit(0);
  Jet current = ((alpha + 2) * s + alpha * t) / 2;
  for (int n = 2; n <= degree; ++n) {
    const double m = 2 * n + alpha;
    const Jet rising = (m - 1) * product(m * (m - 2) * s + alpha * alpha * t, current);
    const Jet falling = 2 * (n + alpha - 1) * (n - 1) * m * product(product(t, t), before);
    before = std::exchange(current, Jet((rising - falling) / (2 * n * (n + alpha) * (m - 2))));
  }
  return degree > 0 ? current : before;
}

}  // namespace

std::array<double, 2> jacobi_jet(int degree, int alpha, double x) {
  const Jet jet =
      std::sqrt(2 * degree + alpha + 1) * scaled_jacobi(degree, alpha, {2 * x - 1, 2, 0, 0}, Jet::Unit(0));
  return {jet[0], jet[1]};
}

int simplex_space_size(int dimension, int degree) {
  int size = degree < 0 ? 0 : 1;
  // Kernels ask for this on each batch, and a constant divisor spares them the divisions.
  if (dimension >= 1) size *= degree + 1;
  if (dimension >= 2) size = size * (degree + 2) / 2;
  if (dimension >= 3) size = size * (degree + 3) / 3;
  return size;
}

std::vector<std::vector<int>> lattice(int parts, int total) {
  if (total < 0) return {};
  if (parts == 1) return {{total}};
  std::vector<std::vector<int>> points;
  for (int last = 0; last <= total; ++last) {
    for (std::vector<int>& point : lattice(parts - 1, total - last)) {
      point.push_back(last);
      points.push_back(std::move(point));
    }
  }
  return points;
}

// Each is a product over k of t_k^n P_n^(alpha, 0)(s_k / t_k), in the collapsed coordinates s_k / t_k,
// where t_k = 1 - sum_(j > k) x_j and s_k = 2 x_k - t_k. Each factor adds 2 n + 1 to the alpha of the next.
Matrix orthogonal_jets(int dimension, int degree, const Point& point) {
  std::array<Jet, 3> s;
  std::array<Jet, 3> t;
  Jet rest = Jet::Unit(0);
  for (int k = dimension - 1; k >= 0; --k) {
    const Jet x = point[k] * Jet::Unit(0) + Jet::Unit(1 + k);
    t[k] = rest;
    s[k] = 2 * x - rest;
    rest -= x;
  }
  Matrix jets(simplex_space_size(dimension, degree), dimension + 1);
  int row = 0;
  for (int total = 0; total <= degree; ++total) {
    for (int n2 = 0; n2 <= (dimension > 2 ? total : 0); ++n2) {
      for (int n1 = 0; n1 <= (dimension > 1 ? total - n2 : 0); ++n1) {
        const std::array<int, 3> degrees = {total - n1 - n2, n1, n2};
        Jet value = Jet::Unit(0);
        for (int k = 0, alpha = 0; k < dimension; alpha += 2 * degrees[k++] + 1) {
          value = std::sqrt(2 * degrees[k] + alpha + 1) *
                  product(value, scaled_jacobi(degrees[k], alpha, s[k], t[k]));
        }
        jets.row(row++) = value.head(dimension + 1).transpose();
      }
    }
  }
  return jets;
}

std::vector<double> recursive_node(const std::vector<int>& lattice_point, Quadrature::Kind kind) {
  const int parts = count(lattice_point);
  const int total = std::accumulate(lattice_point.begin(), lattice_point.end(), 0);
  std::vector<double> node(parts, total == 0 || parts == 1 ? 1.0 / parts : 0);
  if (node[0] > 0) return node;
  const std::vector<double> line = Quadrature{kind, total + 1}.line().points;
  double sum = 0;
  for (int dropped = 0; dropped < parts; ++dropped) {
    std::vector<int> on_facet = lattice_point;
    on_facet.erase(on_facet.begin() + dropped);
    const std::vector<double> projection = recursive_node(on_facet, kind);
    const double weight = line[total - lattice_point[dropped]];
    for (int k = 0; k + 1 < parts; ++k) node[k < dropped ? k : k + 1] += weight * projection[k];
    sum += weight;
  }
  for (double& coordinate : node) coordinate /= sum;
  return node;
}

}  // namespace lsfem::detail
