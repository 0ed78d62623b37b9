// A term g of the equations at one point, while its arguments move on a straight line from one state to the
// next: g(s) for 0 <= s <= 1. A step reads g at the ends alone, and so takes it for something like its chord.
// Interval bisection finds whether g strays from that chord, however narrow the place.
#pragma once

#include "expression/program.hpp"

namespace lsfem::detail {

/// How far the term may go from its chord.
struct Leeway {
  double unseen;  // beyond what the values and slopes at the ends predict
  double turn;    // above or below the values at both ends
  double most;    // in any case
};

class Path {
 public:
  /// The term is an expression of the fields on the reference cell, and of anything else.
  explicit Path(const Expression& term);

  struct Argument {
    Expression value;
    bool depends_on_fields;
  };
  /// The largest parts of the term that are linear in the fields, or do not depend on them.
  [[nodiscard]] const std::vector<Argument>& arguments() const { return arguments_; }
  /// In the fields. It then has no narrow features.
  [[nodiscard]] bool is_polynomial() const { return is_polynomial_; }

  struct Enclosure {
    Interval value;
    double bend;   // a bound on the distance from the chord; infinite if the term may jump
    double slope;  // by s, if the arguments are points
  };
  /// For all paths on which the arguments stay within `values` and change by at most `changes`.
  Enclosure enclose(std::span<const Interval> values, std::span<const double> changes);
  /// Whether the term goes beyond its leeway. It may be missed if it does so by less than a factor of 2.
  bool strays(std::span<const double> from, std::span<const double> to, const Leeway& leeway);

 private:
  std::vector<Argument> arguments_;
  bool is_polynomial_ = true;
  Program program_;  // the term, its slope in each argument, and then its parts that jump
  std::vector<Interval> values_;
  std::vector<double> changes_;
};

}  // namespace lsfem::detail
