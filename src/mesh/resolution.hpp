// Shows that a Gauss rule resolves a datum on a cell or facet: that the datum is close to a polynomial which
// the rule integrates. Where that cannot be shown, as for a short wave or a spot in a table, the box of
// parameters is halved until it can. Switches and peaks are left to their level sets.
#pragma once

#include "expression/smoothness.hpp"
#include "mesh/batch.hpp"
#include "mesh/cut_quadrature.hpp"

namespace lsfem::detail {

/// What is asked of the rules.
struct Accuracy {
  int degree;  // of the space
  int cell_points;
  int facet_points;  // of the ordinary rules, in each direction
  double tolerance;  // of a datum's variation over the domain
  /// For the error bound, each datum itself must be that close to a polynomial of as many terms as the rule
  /// has points, at singular points too. Else only its integral counts, which has twice the terms.
  bool is_for_bound = false;
};

/// A box that holds a cell or facet.
IntervalBox enclosure_of(const Mesh& mesh, Side side);

/// One function of the position, and how closely it must be resolved.
class Resolution {
 public:
  /// A weight is positive, and is measured against its least value on each box. Collective.
  Resolution(const Mesh& mesh, const std::vector<Side>& sides, const IntervalBox& domain,
             const Expression& function, const Accuracy& accuracy, bool is_weight);

  /// The sides on which a quick test does not show that the ordinary rule resolves it.
  [[nodiscard]] const std::vector<Side>& suspects() const { return suspects_; }
  [[nodiscard]] bool suits_ordinary_rule(const BoxMap& map, int region, bool is_facet);
  /// Nothing if the `rules` resolve it on this box of parameters. `cut` is the cell's rule on its level sets.
  [[nodiscard]] std::optional<int> axis_to_halve(const BoxMap& map, const IntervalBox& box, int region,
                                                 const SegmentRules& rules, const NestedRule& cut);

 private:
  struct Direction {
    Point extent;
    int points;
    int terms;
  };
  struct Trial {
    IntervalBox bounds;
    Interval regions;
    std::vector<Direction> directions;
    Smoothness::Exempt exempt = {};
    double volume = 1;  // as a share of the cell's parameters
    bool is_group = false;
  };

  void measure_variation(const Mesh& mesh, const std::vector<Side>& sides);
  void find_suspects(const Mesh& mesh, const std::vector<Side>& sides);
  [[nodiscard]] Direction ordinary(const Point& extent, bool is_facet) const;
  std::optional<int> roughest(const Trial& trial);

  Smoothness function_;
  Accuracy accuracy_;
  bool is_weight_;
  double variation_ = 0;
  std::vector<Side> suspects_;
};

/// The functions whose resolution makes that of a datum.
std::vector<Expression> functions_to_resolve(const Expression& datum, const IntervalBox& domain,
                                             bool is_for_bound);
/// Whether a datum has a part that intervals cannot look into: a callable, or a test on a table of several
/// arguments.
bool is_opaque(const Expression& datum);

}  // namespace lsfem::detail
