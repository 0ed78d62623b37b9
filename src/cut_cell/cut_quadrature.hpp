// High-order quadrature on a cell or facet that level sets cut, by dimension reduction. The box
// of parameters is halved until intervals show an axis along which each function is monotone. Lines along
// that axis are split at their roots, and get a Gauss rule between them. The integral over the lines is
// smooth except where a level set leaves the box, or crosses another; so those are the level sets of the next
// axis.
#pragma once

#include "cut_cell/box_map.hpp"
#include "expression/features.hpp"
#include "expression/program.hpp"

namespace lsfem::detail {

/// In the parameters. Narrower segments would have points that rounding can put on the wrong side.
inline constexpr double narrowest_segment = 1e-11;
/// A point feature takes up to a few thousand boxes. Beyond the second limit, for a whole rank, each integral
/// over the domain would take several seconds.
inline constexpr int most_boxes_in_cell = 30000;
inline constexpr double most_cut_points = 2e8;

/// The Gauss rules of segments. Polynomials need fewer points on a short one.
class SegmentRules {
 public:
  SegmentRules(int dimension, int degree);

  [[nodiscard]] const Rule1D& on(const Interval& segment) const;
  [[nodiscard]] int most_points() const { return count(rules_.back().points); }

 private:
  std::vector<Rule1D> rules_;
};

/// Parts have planes, planes have lines, and lines have segments; each holds the end of its own among the
/// next. An axis beyond the dimension has one node.
struct NestedRule {
  struct Part {
    std::array<int, 3> axes;  // from the segments' outward
    int end;
  };
  struct Node {
    double at;
    double weight;
    int end;
  };

  std::vector<Part> parts;
  std::vector<Node> planes;
  std::vector<Node> lines;
  std::vector<Interval> segments;
  bool is_cut = false;       // by level sets; else it only has more points, or several boxes
  bool has_peak = false;     // among them
  bool is_singular = false;  // as one of its features is
};

/// A Feature, compiled.
struct LevelSets : Feature {
  explicit LevelSets(const Feature& feature);

  /// Those strictly inside `values`, unless all are faint or, for a peak, they are at most `tolerated`.
  [[nodiscard]] std::vector<double> levels_in(const Interval& values, int tolerated) const;

  [[nodiscard]] bool is_minor(double level) const;

  bool is_noisy;  // it has minor levels
  Program value;
  Program slopes;
  Program owner_values;
};

class CutQuadrature {
 public:
  /// `degree` is that of the space. A level set within `slack` of a box's side counts as on it.
  CutQuadrature(int degree, SegmentRules gauss, double slack)
      : degree_(degree), gauss_(std::move(gauss)), slack_(slack) {}

  /// The features that may matter within these bounds. This test is quick.
  std::vector<LevelSets*> near(std::vector<LevelSets>& features, IntervalBox bounds, int region);
  /// Takes the cell or facet that the next two are about. The map must last until then.
  void begin(const BoxMap& map, int region, const std::vector<LevelSets*>& features);
  /// A rule on these boxes of parameters, which ends on the level sets.
  NestedRule make_rule(const std::vector<IntervalBox>& boxes);
  /// Whether a level set may pass through a box.
  bool cuts(const IntervalBox& box);
  [[nodiscard]] bool may_be_cut() const { return !surfaces_.empty(); }

  /// Whether a feature was too intricate for the boxes that were allowed.
  [[nodiscard]] bool has_given_up() const { return has_given_up_; }

 private:
  /// Level sets within a box, or within a side of it. Without a feature it is where two others cross.
  struct Surface {
    std::function<double(Point)> function;
    std::vector<double> levels;
    LevelSets* feature = nullptr;
    IntervalBox box = {};
    int origin = -1;  // two sides of one surface do not cross
    IntervalBox slopes = {};
    bool is_smoothed = false;  // by the integral across it: half a peak's levels will do, and no minor one
  };
  struct Stage {
    int axis = 0;
    std::vector<Surface> surfaces = {};
  };

  /// Keeps the surfaces and levels that their boxes may hold, and bounds their slopes.
  void examine(std::vector<Surface>& surfaces, int tolerated);
  void cover(const IntervalBox& box, std::vector<Surface> surfaces);
  /// Returns the axis to halve if the box is too large.
  std::optional<int> plan(const IntervalBox& box, std::vector<Surface> surfaces,
                          std::array<Stage, 3>& stages);
  static std::vector<Surface> take_axis(const IntervalBox& box, std::vector<Surface> surfaces, Stage& stage);
  std::vector<Interval> split_line(const IntervalBox& box, const Stage& stage, Point point);
  void add_part(const IntervalBox& box, const std::array<Stage, 3>& stages);

  int degree_;
  SegmentRules gauss_;
  double slack_;
  std::vector<Interval> variables_;
  const BoxMap* map_ = nullptr;
  std::vector<Surface> surfaces_;
  NestedRule rule_;

  int boxes_in_cell_ = 0;
  double work_ = 0;  // on all cells, in points
  bool has_given_up_ = false;
};

}  // namespace lsfem::detail
