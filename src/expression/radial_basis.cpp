// Interpolation of scattered data by radial basis functions in a partition of unity:
//
//     s(x) = sum_j w_j(x) s_j(x) / sum_j w_j(x),    s_j(x) = sum_i a_i |x - x_i|^3 + a quadratic.
//
// The patches j are the leaves of a tree of boxes, widened so that they overlap, and s_j interpolates the
// points in and around one. s has two continuous derivatives, no shape parameter, and the error O(h^3). A
// patch is made when it is first needed, so the cost is that of sorting the points and then of the
// evaluations.
#include <Eigen/LU>
#include <deque>

#include "expression/point_tree.hpp"
#include "expression/polynomial_fit.hpp"
#include "expression/tabulated.hpp"

namespace lsfem::detail {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The points of a patch, by dimension: about six for each term of the quadratic.
constexpr std::array<int, 4> patch_points = {0, 0, 36, 64};
/// More from each quadrant or octant, which bridge the gaps between rows of points.
constexpr int points_per_orthant = 3;
/// The weight of a patch reaches this multiple of its box's size.
constexpr double patch_overlap = 1.4;
/// A term of the quadratic is left out if less than this share of it is independent of those before.
constexpr double least_independence = 1e-2;
/// Of a patch's radius: points that are closer count as one, for noise between them would be amplified.
constexpr double least_separation = 1e-4;
/// In spacings: the interpolant goes on this far beyond the box of the points, and is constant from there.
constexpr double extension = 2;
/// Of the range of the values: an interpolant that leaves it by more is not resolved by its points.
constexpr double harmless_swing = 0.1;
/// Halvings in each direction; a smaller box is lost in rounding.
constexpr int most_levels = 45;

/// A value with its derivatives along two directions, and the mixed one.
struct HyperDual {
  HyperDual(double number = 0, double along_first = 0, double along_second = 0, double along_both = 0)
      : value(number), first(along_first), second(along_second), mixed(along_both) {}
  /// f of it, from f, f' and f''.
  [[nodiscard]] HyperDual chain(double f, double slope, double curvature) const {
    return {f, slope * first, slope * second, slope * mixed + curvature * first * second};
  }
  friend HyperDual operator+(const HyperDual& a, const HyperDual& b) {
    return {a.value + b.value, a.first + b.first, a.second + b.second, a.mixed + b.mixed};
  }
  friend HyperDual operator*(const HyperDual& a, const HyperDual& b) {
    return {a.value * b.value, a.first * b.value + a.value * b.first, a.second * b.value + a.value * b.second,
            a.mixed * b.value + a.first * b.second + a.second * b.first + a.value * b.mixed};
  }
  friend HyperDual operator/(const HyperDual& a, const HyperDual& b) {
    return a * b.chain(1 / b.value, -std::pow(b.value, -2), 2 * std::pow(b.value, -3));
  }

  double value;
  double first;
  double second;
  double mixed;
};

double cubed_root(double square) { return square * std::sqrt(square); }
HyperDual cubed_root(const HyperDual& square) {
  const double root = std::sqrt(square.value);
  return square.chain(square.value * root, 1.5 * root, root > 0 ? 0.75 / root : 0);
}

template <class Number>
Number squared_distance(const std::array<Number, 3>& x, const Point& y) {
  Number sum = 0;
  for (int d = 0; d < 3; ++d) sum = sum + (x[d] + -y[d]) * (x[d] + -y[d]);
  return sum;
}

constexpr int quadratic_terms = 10;
template <class Number>
std::array<Number, quadratic_terms> monomials(const std::array<Number, 3>& x) {
  return {1, x[0], x[1], x[2], x[0] * x[0], x[0] * x[1], x[1] * x[1], x[0] * x[2], x[1] * x[2], x[2] * x[2]};
}

/// One s_j, in coordinates that are centred on its points and of size 1.
class LocalInterpolant {
 public:
  LocalInterpolant(const PointTree& tree, const std::vector<double>& values, const std::vector<int>& chosen) {
    for (const int point : chosen) {
      for (int d = 0; d < 3; ++d) centre_[d] += tree[point][d] / count(chosen);
    }
    for (const int point : chosen)
      radius_ = std::max(radius_, std::sqrt(squared_distance(tree[point], centre_)));
    std::vector<double> right;
    for (const int point : chosen) {
      const Point x = local(tree[point]);
      const auto is_same = [&](const Point& y) {
        return squared_distance(x, y) < least_separation * least_separation;
      };
      if (std::ranges::any_of(points_, is_same)) continue;
      points_.push_back(x);
      right.push_back(values[point]);
    }
    const int size = count(points_);
    MatrixXd polynomials(size, quadratic_terms);
    for (int i = 0; i < size; ++i)
      polynomials.row(i) = Eigen::Map<const VectorXd>(monomials(points_[i]).data(), quadratic_terms);
    choose_terms(polynomials);
    MatrixXd system = MatrixXd::Zero(size + count(terms_), size + count(terms_));
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) system(i, j) = cubed_root(squared_distance(points_[i], points_[j]));
      for (int k = 0; k < count(terms_); ++k)
        system(i, size + k) = system(size + k, i) = polynomials(i, terms_[k]);
    }
    right.resize(system.rows());
    coefficients_ = system.partialPivLu().solve(Eigen::Map<const VectorXd>(right.data(), system.rows()));
  }

  template <class Number>
  Number operator()(const std::array<Number, 3>& at) const {
    const std::array<Number, 3> x = local(at);
    Number sum = 0;
    for (int i = 0; i < count(points_); ++i)
      sum = sum + coefficients_[i] * cubed_root(squared_distance(x, points_[i]));
    const auto terms = monomials(x);
    for (int k = 0; k < count(terms_); ++k) sum = sum + coefficients_[count(points_) + k] * terms[terms_[k]];
    return sum;
  }

 private:
  template <class Number>
  [[nodiscard]] std::array<Number, 3> local(std::array<Number, 3> x) const {
    for (int d = 0; d < 3; ++d) x[d] = (x[d] + -centre_[d]) * (1 / radius_);
    return x;
  }

  // By Gram and Schmidt, so that points on a line, a plane or a sphere determine the terms that they can.
  void choose_terms(MatrixXd columns) {
    const double least = least_independence * columns.col(0).norm();
    for (int k = 0; k < quadratic_terms; ++k) {
      for (const int earlier : terms_)
        columns.col(k) -= columns.col(earlier).dot(columns.col(k)) * columns.col(earlier);
      if (columns.col(k).norm() < least) continue;
      columns.col(k).normalize();
      terms_.push_back(k);
    }
  }

  Point centre_ = {};
  double radius_ = 1e-300;
  std::vector<Point> points_;
  std::vector<int> terms_;
  VectorXd coefficients_;
};

/// The affine map that makes the mean spacing of the points 1 in each direction. On a grid, that is the
/// spacing of its lines.
struct Spacing {
  Spacing(const std::vector<Point>& points, int dimension) {
    Point lines = {};
    int directions = 0;
    double cells = 1;
    for (int d = 0; d < dimension; ++d) {
      std::vector<double> sorted(points.size());
      std::ranges::transform(points, sorted.begin(), [&](const Point& point) { return point[d]; });
      std::ranges::sort(sorted);
      origin[d] = sorted[0];
      factor[d] = sorted.back() - sorted[0];
      lines[d] = static_cast<double>(std::unique(sorted.begin(), sorted.end()) - sorted.begin());
      directions += lines[d] > 1 ? 1 : 0;
      cells *= lines[d];
    }
    constexpr double least_filling = 0.1;  // of a grid, which may be cut to the shape of a part
    const bool is_grid = count(points) >= least_filling * cells;
    for (int d = 0; d < dimension; ++d) {
      if (lines[d] > 1) size[d] = is_grid ? lines[d] - 1 : std::pow(count(points), 1.0 / directions);
      if (lines[d] > 1) factor[d] = size[d] / factor[d];
    }
  }

  [[nodiscard]] Point operator()(Point x) const {
    for (int d = 0; d < 3; ++d) x[d] = (x[d] - origin[d]) * factor[d];
    return x;
  }
  [[nodiscard]] std::vector<Point> operator()(std::vector<Point> points) const {
    for (Point& point : points) point = (*this)(point);
    return points;
  }

  Point origin = {};
  Point factor = {};
  Point size = {};  // of the points' box after the map
};

class PartitionOfUnity {
 public:
  PartitionOfUnity(std::vector<Point> points, std::vector<double> values, int dimension)
      : dimension_(dimension),
        spacing_(points, dimension),
        tree_(spacing_(std::move(points)), dimension),
        values_(std::move(values)) {
    for (const double value : values_) range_.take_in(value);
    Patch& root = patches_.emplace_back();
    for (int d = 0; d < 3; ++d) {
      root.centre[d] = spacing_.size[d] / 2;
      root.half[d] = root.centre[d] + extension;
    }
  }

  /// The value, or the derivative by one or two arguments.
  double derivative(const Point& at, const std::vector<int>& by) {
    const Point free = spacing_(at);
    if (std::isnan(free[0] + free[1] + free[2]) || count(by) > 2) return NAN;
    const Point x = clamped(free);
    if (by.empty()) return blend(x, x);
    std::array<HyperDual, 3> dual = {x[0], x[1], x[2]};
    dual[by[0]].first = x[by[0]] == free[by[0]] ? spacing_.factor[by[0]] : 0;
    dual[by.back()].second = x[by.back()] == free[by.back()] ? spacing_.factor[by.back()] : 0;
    const HyperDual result = blend(x, dual);
    return count(by) == 1 ? result.first : result.mixed;
  }

  /// Whether the nearest point is farther away than that one is from the last of a patch of neighbours, or
  /// the value swings.
  [[nodiscard]] bool is_far(const Point& at) {
    const Point x = spacing_(at);
    if (clamped(x) != x) return true;
    const double swing = std::abs(blend(x, x) - range_.middle()) - range_.width() / 2;
    if (swing > harmless_swing * range_.width() + 1e-6 * range_.magnitude()) return true;
    const PointTree::Neighbour nearest = tree_.nearest(x, 1, {}).at(0);
    return nearest.square > extension * extension &&
           nearest.square > tree_.nearest(tree_[nearest.point], patch_points[dimension_], {}).back().square;
  }

  /// As `Tabulated::fit`, for the value or a derivative. A row beside the box counts at the nearest place in
  /// it. The values are those that were met, and no strict bounds.
  Tabulated::Fit fit(const IntervalBox& arguments, int terms, int points, const std::vector<int>& by) {
    const Point lower = clamped(spacing_({arguments[0].lower, arguments[1].lower, arguments[2].lower}));
    const Point upper = clamped(spacing_({arguments[0].upper, arguments[1].upper, arguments[2].upper}));
    if (std::isnan(distance(lower, upper))) return {};
    const auto function = [&](Point x) {
      if (by.empty()) return blend(x, x);
      for (int d = 0; d < 3; ++d)
        x[d] = spacing_.origin[d] + (spacing_.size[d] > 0 ? x[d] / spacing_.factor[d] : 0);
      return derivative(x, by);
    };
    const IntervalBox box = {{{lower[0], upper[0]}, {lower[1], upper[1]}, {lower[2], upper[2]}}};
    if (lower == upper) return {PolynomialFit(box, 1, function).range()};
    const std::vector<int> rows = rows_near(box);
    const double width = std::ranges::max(box, {}, &Interval::width).width();
    const bool is_seen = std::ranges::all_of(rows, [&](int row) {
      return points_per_row * width <= points * std::sqrt(tree_.nearest(tree_[row], 2, {}).back().square);
    });
    const PolynomialFit polynomial(box, is_seen ? 2 : std::min(terms, most_fitted_terms), function);
    Tabulated::Fit result = {polynomial.range()};
    for (const int row : rows) {
      Point x = tree_[row];
      for (int d = 0; d < 3; ++d) x[d] = std::clamp(x[d], lower[d], upper[d]);
      if (is_seen && x != tree_[row]) continue;
      const double value = by.empty() && x == tree_[row] ? values_[row] : function(x);
      result.values.take_in(value);
      if (!is_seen) result.misfit = std::max(result.misfit, std::abs(value - polynomial(x)));
    }
    return result;
  }

 private:
  struct Patch {
    [[nodiscard]] bool reaches(const Point& x) const {
      return std::ranges::all_of(std::array{0, 1, 2},
                                 [&](int d) { return std::abs(x[d] - centre[d]) < patch_overlap * half[d]; });
    }

    Point centre = {};
    Point half = {};  // of its sides
    int level = 0;
    int first_half = 0;  // or 0, if it is a leaf or has not been examined
    std::unique_ptr<LocalInterpolant> interpolant = {};
  };

  [[nodiscard]] Point clamped(Point x) const {
    for (int d = 0; d < 3; ++d) x[d] = std::clamp(x[d], -extension, spacing_.size[d] + extension);
    return x;
  }

  /// Those in a box that is widened by the spacing at its centre.
  [[nodiscard]] std::vector<int> rows_near(const IntervalBox& box) const {
    const Point centre = {box[0].middle(), box[1].middle(), box[2].middle()};
    const double margin = std::sqrt(tree_.nearest(centre, dimension_ + 1, {}).back().square);
    PointTree::Box wider;
    for (int d = 0; d < dimension_; ++d) {
      wider.lower[d] = box[d].lower - margin;
      wider.upper[d] = box[d].upper + margin;
    }
    return tree_.within(wider);
  }

  /// Halves a box that reaches too many points, and else interpolates on it.
  void examine(Patch& patch) {
    const int most = patch_points[dimension_];
    PointTree::Box reach;
    int longest = static_cast<int>(std::ranges::max_element(spacing_.size) - spacing_.size.begin());
    for (int d = 0; d < dimension_; ++d) {
      reach.lower[d] = patch.centre[d] - patch_overlap * patch.half[d];
      reach.upper[d] = patch.centre[d] + patch_overlap * patch.half[d];
      if (spacing_.size[d] > 0 && patch.half[d] > patch.half[longest]) longest = d;
    }
    std::vector<PointTree::Neighbour> found = tree_.nearest(patch.centre, most + 1, reach);
    if (count(found) > most && patch.level < most_levels * dimension_) {
      patch.first_half = count(patches_);
      for (const double side : {-1.0, 1.0}) {
        Patch& part = patches_.emplace_back(Patch{patch.centre, patch.half, patch.level + 1});
        part.centre[longest] += side * (part.half[longest] /= 2);
      }
      return;
    }
    std::ranges::copy(tree_.nearest(patch.centre, most, {}), std::back_inserter(found));
    for (int orthant = 0; orthant < 1 << dimension_; ++orthant) {
      PointTree::Box box;
      for (int d = 0; d < dimension_; ++d) {
        if (spacing_.size[d] > 0) (((orthant >> d) & 1) == 0 ? box.lower : box.upper)[d] = patch.centre[d];
      }
      std::ranges::copy(tree_.nearest(patch.centre, points_per_orthant, box), std::back_inserter(found));
    }
    std::vector<int> chosen;
    for (const auto& [square, point] : found) {
      if (std::ranges::count(chosen, point) == 0) chosen.push_back(point);
    }
    patch.interpolant = std::make_unique<LocalInterpolant>(tree_, values_, chosen);
  }

  // w_j is the product of (1 - t^2)^3 over the directions, where t goes from -1 to 1 across the patch's
  // reach.
  template <class Number>
  Number blend(const Point& place, const std::array<Number, 3>& x) {
    Number sum = 0;
    Number weights = 0;
    for (open_ = {0}; !open_.empty();) {
      Patch& patch = patches_[open_.back()];
      open_.pop_back();
      if (!patch.reaches(place)) continue;
      if (patch.first_half == 0 && !patch.interpolant) examine(patch);
      if (patch.first_half > 0) {
        open_.insert(open_.end(), {patch.first_half, patch.first_half + 1});
        continue;
      }
      Number weight = 1;
      for (int d = 0; d < dimension_; ++d) {
        const Number t = (x[d] + -patch.centre[d]) * (1 / (patch_overlap * patch.half[d]));
        const Number bump = 1 + -1 * t * t;
        weight = weight * bump * bump * bump;
      }
      sum = sum + weight * (*patch.interpolant)(x);
      weights = weights + weight;
    }
    return sum / weights;
  }

  int dimension_;
  Spacing spacing_;
  PointTree tree_;
  std::vector<double> values_;
  Interval range_ = empty_interval;
  std::deque<Patch> patches_;  // which keeps references valid as it grows
  std::vector<int> open_;
};

struct FarFromPoints : Tabulated {
  explicit FarFromPoints(std::shared_ptr<PartitionOfUnity> of) : interpolant(std::move(of)) {}
  double operator()(const Arguments& at) const override { return interpolant->is_far(at) ? 1 : 0; }

  std::shared_ptr<PartitionOfUnity> interpolant;
};

class RadialBasis : public Tabulated {
 public:
  RadialBasis(std::shared_ptr<PartitionOfUnity> interpolant, std::vector<int> by)
      : interpolant_(std::move(interpolant)), by_(std::move(by)) {}

  double operator()(const Arguments& at) const override { return interpolant_->derivative(at, by_); }
  [[nodiscard]] std::shared_ptr<const Tabulated> slope(int argument) const override {
    std::vector<int> by = by_;
    by.push_back(argument);
    if (!slopes_[argument]) slopes_[argument] = std::make_shared<RadialBasis>(interpolant_, by);
    return slopes_[argument];
  }
  [[nodiscard]] Fit fit(const IntervalBox& box, int terms, int points) const override {
    return interpolant_->fit(box, terms, points, by_);
  }
  [[nodiscard]] std::shared_ptr<const Tabulated> outside() const override {
    return by_.empty() ? std::make_shared<FarFromPoints>(interpolant_) : nullptr;
  }

 private:
  std::shared_ptr<PartitionOfUnity> interpolant_;
  std::vector<int> by_;
  mutable std::array<std::shared_ptr<const Tabulated>, 3> slopes_;
};

}  // namespace

std::shared_ptr<Tabulated> make_radial_basis(std::vector<Point> points, std::vector<double> values,
                                             int dimension) {
  return std::make_shared<RadialBasis>(
      std::make_shared<PartitionOfUnity>(std::move(points), std::move(values), dimension),
      std::vector<int>());
}

}  // namespace lsfem::detail
