#include "cut_cell/distortion.hpp"

#include "basis/kronecker_map.hpp"
#include "cut_cell/cut_quadrature.hpp"
#include "mesh/geometry.hpp"

namespace lsfem::detail {
namespace {

/// Of det J along any line in a box. The pole of 1 / det J is then so far away that a rule with one spare
/// point loses less than 0.5 % of a weighted square.
constexpr double most_determinant_ratio = 3;
/// Up to this error of a weighted square, it is cheaper to allow for it than to halve the cell.
constexpr double most_allowed_error = 0.15;
/// Of a cell's integral of 1 / det J. Where det J vanishes at a corner or an edge, the integral converges,
/// and the halving ends at boxes that have so little of it.
constexpr double negligible_energy = 1e-5;
/// Forty halvings towards a corner in 3D take a few hundred.
constexpr int most_determinant_boxes = 2000;
/// Beyond it, Bernstein's coefficients lose their digits, and a polynomial of this size stands in.
constexpr int most_determinant_terms = 12;
/// So many more terms stand in for a det J that is no polynomial, on a NURBS geometry or a surface.
constexpr int terms_for_quotients = 3;

int determinant_terms(const Mesh& mesh, Shape shape) {
  const int exact = is_simplex(shape) ? mesh.dimension * (mesh.geometry_degree - 1) + 1
                                      : mesh.dimension * mesh.geometry_degree;
  return std::min(most_determinant_terms,
                  exact + (mesh.is_rational || mesh.codimension > 0 ? terms_for_quotients : 0));
}

/// A polynomial on a box, with x fastest.
struct BernsteinNet {
  [[nodiscard]] Interval range_of(int first, int stride) const {
    Interval line = empty_interval;
    for (int k = 0; k < terms; ++k) line.take_in(coefficients[first + k * stride]);
    return line;
  }

  /// Of the axes along which the ratio is too large, that of the largest change.
  [[nodiscard]] std::optional<int> steep_axis(int dimension) const {
    std::optional<int> steepest;
    double largest = 0;
    for (int axis = 0; axis < dimension; ++axis) {
      for_lines(coefficients, terms, axis, [&](int first, int stride) {
        const Interval line = range_of(first, stride);
        if (line.upper <= most_determinant_ratio * line.lower || line.width() < largest) return;
        largest = line.width();
        steepest = axis;
      });
    }
    return steepest;
  }

  /// The relative distance of 1 / det J from polynomials of so many terms, by Chebyshev's 1 / T_n((a + b) /
  /// (b - a)) for 1 / x on [a, b], summed over the axes.
  [[nodiscard]] double weight_error(int dimension, int weight_terms) const {
    double sum = 0;
    for (int axis = 0; axis < dimension; ++axis) {
      double gap = HUGE_VAL;
      for_lines(coefficients, terms, axis, [&](int first, int stride) {
        const Interval line = range_of(first, stride);
        gap = std::min(gap, line.lower > 0 ? (line.upper + line.lower) / line.width() : 1);
      });
      sum += 1 / std::cosh(weight_terms * std::acosh(gap));
    }
    return sum;
  }

  /// By de Casteljau's algorithm.
  [[nodiscard]] std::array<BernsteinNet, 2> halves(int axis) const {
    std::array parts = {*this, *this};
    for_lines(coefficients, terms, axis, [&](int first, int stride) {
      double* upper = &parts[1].coefficients[first];
      for (int round = 1; round < terms; ++round) {
        for (int k = 0; k < terms - round; ++k)
          upper[k * stride] = (upper[k * stride] + upper[(k + 1) * stride]) / 2;
        parts[0].coefficients[first + round * stride] = upper[0];
      }
    });
    for (int k = 0; k < 2; ++k) parts[k].box = halves_of(box, axis)[k];
    return parts;
  }

  [[nodiscard]] double mean() const { return as_vector(coefficients).mean(); }

  int terms;
  IntervalBox box;
  std::vector<double> coefficients;
};

std::optional<std::vector<IntervalBox>> smooth_boxes(const BernsteinNet& whole, int dimension) {
  std::vector<IntervalBox> boxes;
  for (std::vector open = {whole}; !open.empty();) {
    const BernsteinNet net = std::move(open.back());
    open.pop_back();
    double volume = 1;
    for (int d = 0; d < dimension; ++d) volume *= net.box[d].width();
    const std::optional<int> axis = net.steep_axis(dimension);
    if (!axis || volume * whole.mean() < negligible_energy * net.mean()) {
      boxes.push_back(net.box);
      continue;
    }
    if (count(boxes) > most_determinant_boxes || net.box[*axis].width() < 4 * narrowest_segment)
      return std::nullopt;
    std::ranges::move(net.halves(*axis), std::back_inserter(open));
  }
  return boxes;
}

/// From the values at the Gauss points to the coefficients.
KroneckerMap to_net(Shape shape, int terms) {
  std::vector<Matrix> factors;
  for (const Rule1D& line : parameter_lines(shape, whole_cell, terms))
    factors.push_back(to_bernstein(line.points));
  return KroneckerMap(factors);
}

}  // namespace

std::optional<Distortion> distortion_of(const Mesh& mesh, int terms) {
  Distortion found;
  std::vector<Side> cells = all_cells(mesh);
  std::erase_if(cells, [&](Side side) { return mesh.cells[side.cell].affine; });
  Geometry geometry(mesh, [&](CellKind kind, int facet) {
    return make_rule(kind.shape, facet, {Quadrature::gauss, determinant_terms(mesh, kind.shape)});
  });
  Program determinant({abs(map_of(mesh).determinant)});
  std::map<Shape, KroneckerMap> maps;
  std::vector<Pack> coefficients;
  BernsteinNet net = {0, unit_box(mesh.dimension), {}};
  for (const Batch& batch : make_batches(mesh, cells)) {
    net.terms = determinant_terms(mesh, batch.shape);
    const Column values = geometry.run(determinant, batch)[0];
    if (values.uniform) continue;
    if (!maps.contains(batch.shape)) maps.emplace(batch.shape, to_net(batch.shape, net.terms));
    coefficients.resize(geometry.rule(batch).size());
    maps.at(batch.shape).apply(values.data, coefficients.data());
    net.coefficients.resize(coefficients.size());
    for (int lane = 0; lane < batch.size; ++lane) {
      for (int k = 0; k < count(coefficients); ++k) net.coefficients[k] = coefficients[k][lane];
      if (!net.steep_axis(mesh.dimension)) continue;
      if (const double error = net.weight_error(mesh.dimension, terms); error <= most_allowed_error) {
        found.factors.emplace(batch.cells[lane], (1 + error) / (1 - error));
        continue;
      }
      auto boxes = smooth_boxes(net, mesh.dimension);
      if (!boxes) return std::nullopt;
      found.boxes.emplace(batch.cells[lane], std::move(*boxes));
    }
  }
  return found;
}

}  // namespace lsfem::detail
