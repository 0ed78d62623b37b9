#include "mesh/nurbs.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "basis/spline.hpp"

namespace lsfem::detail {
namespace {

Point position(const WeightedPoint& point) {
  return {point[0] / point[3], point[1] / point[3], point[2] / point[3]};
}

/// Fractions of the parameters, on a side.
std::vector<Point> samples_on(int side, int dimension) {
  // Irregular, so that sides which differ are unlikely to agree at all of them.
  constexpr std::array<double, 5> fractions = {0, 0.19, 0.47, 0.83, 1};
  std::vector<Point> samples(integer_power(count(fractions), dimension - 1));
  for (int k = 0; k < count(samples); ++k) {
    for (int d = 0, rest = k; d < dimension; ++d)
      samples[k][d] = d == side / 2
                          ? side % 2
                          : fractions[std::exchange(rest, rest / count(fractions)) % count(fractions)];
  }
  return samples;
}

double size_of(const NurbsPatch& patch) {
  Bounds bounds;
  for (const WeightedPoint& point : patch.points) bounds.include(position(point));
  return bounds.longest_side();
}

/// How far apart the two sides are, for their size, or their weights from being proportional.
double mismatch(const NurbsGeometry& geometry, const Interface& interface) {
  const NurbsPatch& first = geometry.patches[interface.first.patch];
  const NurbsPatch& second = geometry.patches[interface.second.patch];
  const double size = std::min(size_of(first), size_of(second));
  double worst = 0;
  double ratio = 0;
  for (const Point& here : samples_on(interface.first.side, geometry.dimension)) {
    Point there{};
    for (int d = 0; d < geometry.dimension; ++d)
      there[interface.axes[d]] = interface.reversed[d] ? 1 - here[d] : here[d];
    const WeightedPoint a = first.at(here);
    const WeightedPoint b = second.at(there);
    if (ratio == 0) ratio = a[3] / b[3];
    worst = std::max({worst, distance(position(a), position(b)) / size, std::abs(a[3] / b[3] / ratio - 1)});
  }
  return worst;
}

void orient(const NurbsGeometry& geometry, Interface& interface) {
  // For the patches' size: above the error of control points with few digits, and below a real mismatch.
  constexpr double rounding_in_files = 1e-4;
  const int normal = interface.first.side / 2;
  Interface trial = interface;
  double least = HUGE_VAL;
  do {
    for (int flips = 0; flips < 1 << geometry.dimension && trial.axes[normal] == interface.second.side / 2;
         ++flips) {
      for (int d = 0; d < 3; ++d)
        trial.reversed[d] =
            d == normal ? interface.first.side % 2 != interface.second.side % 2 : (flips >> d) % 2 == 1;
      const double gap = mismatch(geometry, trial);
      if (gap >= least) continue;
      least = gap;
      interface = trial;
    }
  } while (std::next_permutation(trial.axes.begin(), trial.axes.begin() + geometry.dimension));
  if (least <= rounding_in_files) return;
  throw input_error(
      "side {} of patch {} and side {} of patch {} form an interface, but differ in shape or "
      "parametrisation; patches must conform",
      interface.first.side + 1, interface.first.patch + 1, interface.second.side + 1,
      interface.second.patch + 1);
}

bool is_collapsed(const NurbsPatch& patch, int side, int direction, int dimension) {
  // For the patch's size: large against rounding, and small against any side that is meant to have a length.
  constexpr double no_extent = 1e-9;
  const double tolerance = no_extent * size_of(patch);
  return std::ranges::all_of(samples_on(side, dimension), [&](const Point& sample) {
    Point start = sample;
    start[direction] = 0;
    return distance(position(patch.at(sample)), position(patch.at(start))) <= tolerance;
  });
}

}  // namespace

WeightedPoint NurbsPatch::combine(const std::array<int, 3>& spans,
                                  const std::array<const double*, 3>& factors) const {
  WeightedPoint sum{};
  for (int k = 0; k <= degrees[2]; ++k) {
    for (int j = 0; j <= degrees[1]; ++j) {
      const WeightedPoint* row = &points[spans[0] + size(0) * (spans[1] + j + size(1) * (spans[2] + k))];
      for (int i = 0; i <= degrees[0]; ++i) {
        for (int c = 0; c < 4; ++c) sum[c] += factors[0][i] * factors[1][j] * factors[2][k] * row[i][c];
      }
    }
  }
  return sum;
}

WeightedPoint NurbsPatch::at(const Point& fractions) const {
  std::array<int, 3> spans{};
  std::array<Matrix, 3> values;
  for (int d = 0; d < 3; ++d) {
    const auto begin = knots[d].begin() + degrees[d];
    const auto end = knots[d].begin() + size(d);
    const double t = std::lerp(*begin, *end, fractions[d]);
    spans[d] = static_cast<int>(
                   (t < *end ? std::upper_bound(begin, end, t) : std::lower_bound(begin, end, t)) - begin) -
               1;
    values[d] = spline_values(window(d, spans[d]), {t}).cast<double>();
  }
  return combine(spans, {values[0].data(), values[1].data(), values[2].data()});
}

void connect_patches(NurbsGeometry& geometry) {
  for (Interface& interface : geometry.interfaces) orient(geometry, interface);
  for (int patch = 0; patch < count(geometry.patches); ++patch) {
    for (int side = 0; side < 2 * geometry.dimension; ++side) {
      for (int d = 0; d < geometry.dimension; ++d) {
        if (d != side / 2 && is_collapsed(geometry.patches[patch], side, d, geometry.dimension))
          geometry.collapses.push_back({{patch, side}, d});
      }
    }
  }
}

}  // namespace lsfem::detail
