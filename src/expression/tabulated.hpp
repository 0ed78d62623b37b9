// A function that is given by a table of its values, as an operation of expressions.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "base/numeric.hpp"
#include "expression/interval.hpp"

namespace lsfem::detail {

/// The widest gap of a Gauss rule with n points is about 1.5 / n of its segment. At 3 / 4 of the rows'
/// spacing, it integrates a spike in a single row to about 1e-3.
inline constexpr double points_per_row = 2;
/// A table has few derivatives, so polynomials of more terms would fit it no better.
inline constexpr int most_fitted_terms = 8;

class Tabulated {
 public:
  /// Those that it does not take are zero.
  using Arguments = std::array<double, 3>;

  struct Kink {
    double place;
    bool is_minor = false;  // one of so many that their effects on the integral cancel
  };
  struct Fit {
    Interval values;
    double misfit = 0;
  };

  virtual ~Tabulated() = default;

  [[nodiscard]] virtual double operator()(const Arguments& at) const = 0;
  /// The partial derivative, or null if it is zero. It is the same object each time.
  [[nodiscard]] virtual std::shared_ptr<const Tabulated> slope(int /*argument*/) const { return {}; }
  /// Bounds on the values while the first argument lies in an interval.
  [[nodiscard]] virtual Interval enclose(const Interval& /*first*/) const { return {}; }
  /// Its values in a box, and how far its rows there lie from polynomials of so many `terms` between the
  /// kinks. Rows so far apart that a Gauss rule of so many `points` sees each of them do not count.
  [[nodiscard]] virtual Fit fit(const IntervalBox& box, int /*terms*/, int /*points*/) const {
    return {enclose(box[0])};
  }
  /// The values of the first argument at which it kinks.
  [[nodiscard]] virtual std::vector<Kink> kinks() const { return {}; }
  /// A function that is not zero where the table has no data, or null.
  [[nodiscard]] virtual std::shared_ptr<const Tabulated> outside() const { return {}; }

  std::string outside_message;
};

/// Piecewise linear in one argument. `knots` ascend strictly.
std::shared_ptr<Tabulated> make_polyline(std::vector<double> knots, std::vector<double> values);

/// Through scattered points, which are distinct. Each coordinate is scaled by its own spacing, so their units
/// may differ.
std::shared_ptr<Tabulated> make_radial_basis(std::vector<Point> points, std::vector<double> values,
                                             int dimension);

}  // namespace lsfem::detail
