// How far a function of the position can be from a polynomial, on a box. If f changes by at most R when its
// real argument in the box moves by up to r into the complex plane, then Cauchy's estimate gives |f^(n)| / n!
// <= R / r^n. So on a segment of length h, the interpolant at n Chebyshev points misses f by at most
//
//     2 R (h / 4 r)^n,    for every r.
//
// R is carried through the expression beside its interval. No value is sampled, so nothing can alias.
#pragma once

#include <unordered_map>

#include "base/numeric.hpp"
#include "expression/expression.hpp"
#include "expression/interval.hpp"

namespace lsfem::detail {

class Smoothness {
 public:
  /// A switch always counts as the rougher of its two branches. The operations that are named here count as
  /// their secants, so that only their arguments are examined.
  struct Exempt {
    bool kinks = false;  // min and max, where the quadrature ends on them
    bool peaks = false;  // exp, quotients and their kin, where it ends on their level sets
    bool roots = false;  // at their branch points, where they are continuous and monotone
  };

  /// The function may depend on the coordinates and the region. `domain` encloses all boxes.
  Smoothness(const Expression& function, const IntervalBox& domain);

  /// The largest parts of such a function that have a bound in the domain.
  static std::vector<Expression> bounded_parts(const Expression& function, const IntervalBox& domain);

  /// Bounds on the values in a box, which the next two are then about. Tables are compared with polynomials
  /// of so many `terms`, unless a rule of so many `points` in each direction sees all their rows.
  Interval enclose(const IntervalBox& box, const Interval& regions, int terms = 1, int points = 1);
  /// The distance from polynomials of so many terms, on segments in the box that have at most this `extent`
  /// in each coordinate. The search for the least bound ends once it is `enough`.
  double distance(const Point& extent, int terms, Exempt exempt, double enough);
  /// What the tables' own distances from polynomials add to that.
  double distance_of_tables();

  double value(const Point& point, int region);
  /// The largest absolute value that a short search in the domain finds, which intervals lead to narrow
  /// peaks; or 0 if intervals give no bound.
  double largest();
  [[nodiscard]] bool depends_on(int coordinate) const { return coordinates_[coordinate]; }

 private:
  struct Node {
    Operation operation;
    std::array<int, 3> arguments;
    double leaf;
    std::shared_ptr<const Tabulated> table;
    Interval values = {};
    double misfit = 0;   // of a table
    double change = 0;   // R
    double modulus = 0;  // a bound on |f| after the move
  };

  /// R of the function, where the coordinates move by these radii and the tables by their misfits, or not.
  double change(const Point& radii, Exempt exempt, bool with_misfits);
  [[nodiscard]] double change_of(const Node& node, Exempt exempt) const;
  [[nodiscard]] double modulus_of(const Node& node) const;

  std::vector<Node> nodes_;
  std::unordered_map<const void*, int> places_;  // of the function's parts among the nodes
  IntervalBox domain_;
  std::array<bool, 3> coordinates_ = {};
  std::optional<double> largest_;
};

}  // namespace lsfem::detail
