// The piecewise linear function through the rows of a table, which is constant beyond its ends.
#include "expression/polynomial_fit.hpp"
#include "expression/tabulated.hpp"

namespace lsfem::detail {
namespace {

/// Quadrature and time steps meet every kink of a table with up to so many rows. A longer one is a sampled
/// curve, and they meet the corners of a polygon that follows it to the share `corner_tolerance` of its
/// range.
constexpr int most_exact_rows = 200;
constexpr double corner_tolerance = 1e-3;
/// Of the table's integral: a step of this size in an integrand costs a Gauss rule about a tenth of it.
constexpr double integral_corner_tolerance = 10 * corner_tolerance;
/// Of the table's span: a discrete u overshoots the boundary values by less than this.
constexpr double harmless_excess = 1e-2;
/// An interval with more rows gets the bounds of the whole table.
constexpr int most_scanned_rows = 1000;

Interval hull_of(std::span<const double> values) {
  const auto [least, most] = std::ranges::minmax(values);
  return {least, most};
}

/// The rows at which a polygon turns that passes all rows within the tolerance. Each side is as long as it
/// can be.
std::vector<int> corners_of(const std::vector<double>& knots, const std::vector<double>& values,
                            double tolerance) {
  std::vector<int> corners = {0};
  Interval slopes;
  for (int k = 1; k < count(knots); ++k) {
    const auto chord = [&](double miss) {
      return (values[k] + miss - values[corners.back()]) / (knots[k] - knots[corners.back()]);
    };
    if (!slopes.holds(chord(0))) {
      corners.push_back(k - 1);
      slopes = {};
    }
    slopes = {std::max(slopes.lower, chord(-tolerance)), std::min(slopes.upper, chord(tolerance))};
  }
  corners.push_back(count(knots) - 1);
  return corners;
}

/// Has one value more than it has knots, and is continuous from the right.
class Staircase : public Tabulated {
 public:
  Staircase(std::vector<double> knots, std::vector<double> values)
      : knots_(std::move(knots)), values_(std::move(values)), range_(hull_of(values_)) {}

  double operator()(const Arguments& at) const override { return values_[step(at[0])]; }
  [[nodiscard]] Interval enclose(const Interval& first) const override {
    const int steps = step(first.upper) - step(first.lower) + 1;
    return steps > most_scanned_rows || steps < 1
               ? range_
               : hull_of(std::span(values_).subspan(step(first.lower), steps));
  }
  // Most tables are evenly spaced, so that place is tried first.
  [[nodiscard]] int step(double at) const {
    if (at >= knots_[0] && at < knots_.back()) {
      const int guess =
          1 + static_cast<int>((at - knots_[0]) / (knots_.back() - knots_[0]) * (count(knots_) - 1));
      if (guess < count(knots_) && knots_[guess - 1] <= at && at < knots_[guess]) return guess;
    }
    return static_cast<int>(std::ranges::upper_bound(knots_, at) - knots_.begin());
  }

 private:
  std::vector<double> knots_;
  std::vector<double> values_;
  Interval range_;
};

class Polyline : public Tabulated {
 public:
  Polyline(std::vector<double> knots, std::vector<double> values)
      : knots_(std::move(knots)), values_(std::move(values)), range_(hull_of(values_)) {
    std::vector<double> slopes(knots_.size() + 1);
    for (int k = 1; k < count(knots_); ++k)
      slopes[k] = (values_[k] - values_[k - 1]) / (knots_[k] - knots_[k - 1]);
    slope_ = std::make_shared<Staircase>(knots_, slopes);
    const double margin = harmless_excess * (knots_.back() - knots_[0]);
    outside_ = std::make_shared<Staircase>(std::vector{knots_[0] - margin, knots_.back() + margin},
                                           std::vector{1.0, 0.0, 1.0});
    find_corners();
    if (count(corners_) > most_exact_rows) find_minor_corners();
  }

  double operator()(const Arguments& at) const override {
    if (std::isnan(at[0])) return NAN;
    const int k = slope_->step(at[0]);
    if (k == 0 || k == count(knots_)) return k == 0 ? values_[0] : values_.back();
    return std::lerp(values_[k - 1], values_[k], (at[0] - knots_[k - 1]) / (knots_[k] - knots_[k - 1]));
  }
  [[nodiscard]] std::shared_ptr<const Tabulated> slope(int /*argument*/) const override { return slope_; }
  [[nodiscard]] Interval enclose(const Interval& first) const override {
    const int begin = slope_->step(first.lower);
    const int end = slope_->step(first.upper);
    if (end - begin > most_scanned_rows || !(first.lower <= first.upper)) return range_;
    Interval bounds = hull_of(std::array{(*this)({first.lower}), (*this)({first.upper})});
    for (int k = begin; k < end; ++k) bounds.take_in(values_[k]);
    return bounds;
  }
  // What lies between two corners is below their tolerance, so a sample of many rows will do.
  [[nodiscard]] Fit fit(const IntervalBox& box, int terms, int points) const override {
    Fit result = {enclose(box[0])};
    if (count(knots_) <= most_exact_rows) return result;
    auto corner = std::ranges::upper_bound(corners_, box[0].lower, {}, &Kink::place);
    for (double from = box[0].lower; corner != corners_.end() && from < box[0].upper;
         from = corner++->place) {
      const Interval piece = {from, std::min(corner->place, box[0].upper)};
      const int begin = slope_->step(piece.lower);
      const int rows = slope_->step(piece.upper) - begin;
      if (points_per_row * rows <= points) continue;
      const PolynomialFit polynomial({piece, {0, 0}, {0, 0}}, std::min(terms, most_fitted_terms),
                                     [&](const Point& at) { return (*this)(at); });
      for (int k = begin; k < begin + rows; k += 1 + rows / most_scanned_rows)
        result.misfit = std::max(result.misfit, std::abs(polynomial({knots_[k]}) - values_[k]));
    }
    return result;
  }
  [[nodiscard]] std::vector<Kink> kinks() const override { return corners_; }
  [[nodiscard]] std::shared_ptr<const Tabulated> outside() const override { return outside_; }

 private:
  void find_corners() {
    const double tolerance = (count(knots_) > most_exact_rows ? corner_tolerance : 1e-12) * range_.width();
    for (const int k : corners_of(knots_, values_, tolerance)) corners_.push_back({knots_[k]});
  }

  // Noise hardly bends the integral of the table. Where that has a corner, the table's own there and beside
  // it are major, so that a spike or a step is enclosed.
  void find_minor_corners() {
    std::vector<double> integral = {0};
    double size = 0;
    for (int k = 1; k < count(corners_); ++k) {
      const double area = ((*this)({corners_[k - 1].place}) + (*this)({corners_[k].place})) / 2 *
                          (corners_[k].place - corners_[k - 1].place);
      integral.push_back(integral.back() + area);
      size += std::abs(area);
      corners_[k].is_minor = k + 1 < count(corners_);
    }
    std::vector<double> places(corners_.size());
    std::ranges::transform(corners_, places.begin(), &Kink::place);
    for (const int k : corners_of(places, integral, integral_corner_tolerance * size)) {
      for (int near = std::max(0, k - 1); near <= k + 1 && near < count(corners_); ++near)
        corners_[near].is_minor = false;
    }
  }

  std::vector<double> knots_;
  std::vector<double> values_;
  Interval range_;
  std::vector<Kink> corners_;
  std::shared_ptr<const Staircase> slope_;
  std::shared_ptr<const Staircase> outside_;
};

}  // namespace

std::shared_ptr<Tabulated> make_polyline(std::vector<double> knots, std::vector<double> values) {
  return std::make_shared<Polyline>(std::move(knots), std::move(values));
}

}  // namespace lsfem::detail
