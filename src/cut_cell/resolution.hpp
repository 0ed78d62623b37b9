// Shows that a Gauss rule resolves a datum on a cell or facet: that the datum is close to a polynomial which
// the rule integrates. Where that cannot be shown, as for a short wave or a spot in a table, the box of
// parameters is halved until it can. Switches and peaks are left to their level sets.
#pragma once

#include "cut_cell/cut_quadrature.hpp"
#include "expression/smoothness.hpp"
#include "mesh/batch.hpp"

namespace lsfem::detail {

/// What is asked of the rules.
struct Accuracy {
  int degree;  // of the space; it and the next two grow with the raise of a cell
  int cell_points;
  int facet_points;  // of the ordinary rules, in each direction
  double tolerance;  // of a datum's variation over the domain
  /// For the error bound, each datum itself must be that close to a polynomial of as many terms as the rule
  /// has points, at singular points too. Else only its integral counts, which has twice the terms.
  bool is_for_bound = false;
  /// A source's remainder weighs only with the width of its cell. So on each local cell it may be this large,
  /// if its integral has the tolerance.
  std::span<const double> source_remainders = {};
  /// For the bound, mu on each local cell, and the largest on any rank. The variation of a datum may come
  /// from a good conductor, and says little of what matters in a poor one.
  std::span<const double> diffusions = {};
  double largest_diffusion = 0;
};

/// A box that holds a cell or facet.
IntervalBox enclosure_of(const Mesh& mesh, Side side);

/// One function of the position, and how closely it must be resolved.
class Resolution {
 public:
  /// A weight is positive, and is measured against its least value on each box. A coefficient has the units
  /// of mu, and counts against no more than its own value or mu. A load, as a source is, counts over
  /// mu^(1/2).
  enum class Role { datum, load, source, coefficient, weight };

  /// Collective.
  Resolution(const Mesh& mesh, const std::vector<Side>& sides, const IntervalBox& domain,
             const Expression& function, const Accuracy& accuracy, Role role);

  /// The sides on which a quick test does not show that the ordinary rule resolves it.
  [[nodiscard]] const std::vector<Side>& suspects() const { return suspects_; }
  [[nodiscard]] bool suits_ordinary_rule(const BoxMap& map, Side side);
  /// Nothing if the `rules` resolve it on this box of parameters. `cut` is the cell's rule on its level sets.
  [[nodiscard]] std::optional<int> axis_to_halve(const BoxMap& map, const IntervalBox& box, int cell,
                                                 const SegmentRules& rules, const NestedRule& cut);

 private:
  struct Direction {
    Point extent;
    int points;
    int terms;
  };
  struct Trial {
    IntervalBox bounds;
    Smoothness::Exempt exempt = {};
    Interval regions = empty_interval;
    std::vector<Direction> directions = {};
    double volume = 1;  // as a share of the cell's parameters
    bool is_group = false;
    double source_remainder = HUGE_VAL;
    double diffusion = HUGE_VAL;
  };

  /// Makes a trial count for this cell too.
  void take_in(Trial& trial, int cell) const;
  void measure_variation(const std::vector<Side>& sides);
  void find_suspects(const std::vector<Side>& sides);
  [[nodiscard]] Direction ordinary(const Point& extent, bool is_facet, int raise) const;
  /// How far a function with these `values` may be from a polynomial.
  [[nodiscard]] double allowed_distance(const Trial& trial, const Interval& values) const;
  std::optional<int> roughest(const Trial& trial);
  /// Nothing if the function, as last enclosed, is that close to polynomials of a `multiple` of the terms.
  std::optional<int> roughest(const Trial& trial, int multiple, double allowed);

  const Mesh& mesh_;
  Smoothness function_;
  Accuracy accuracy_;
  Role role_;
  double variation_ = 0;
  std::vector<Side> suspects_;
};

/// The functions whose resolution makes that of a datum.
std::vector<Expression> functions_to_resolve(const Expression& datum, const IntervalBox& domain,
                                             bool is_for_bound);
/// The waves and tables in a function that are faint beside a term which a test switches on elsewhere, as the
/// source of a board is beside that of its chip. Where they act they may be all there is, so they must be
/// resolved for themselves.
std::vector<Expression> faint_terms(const Expression& function, const IntervalBox& domain);
/// Whether a datum has a part that intervals cannot look into: a callable, or a test on a table of several
/// arguments.
bool is_opaque(const Expression& datum);

}  // namespace lsfem::detail
