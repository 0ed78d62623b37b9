#include "cut_cell/cut_quadrature.hpp"

#include <limits>

#include "expression/symbols.hpp"

namespace lsfem::detail {
namespace {

/// The least slope along an axis over the largest. Below it, a turn of the level set is so near that the
/// Gauss rule across the lines would lose digits. Across a peak the many level sets must also be nearly
/// parallel, or boxes are cheaper.
constexpr double least_steadiness = 0.4;
constexpr double least_peak_steadiness = 0.5;
/// Of a function's change over a box: less along an axis is the noise of a mesh file's coordinates.
constexpr double no_change = 1e-7;
/// Of a level.
constexpr double level_rounding = 1e-13;
/// At a collapsed corner every function is constant, so crossings are looked for this far from the ends.
constexpr double crossing_inset = 1e-5;

/// Gauss's rule with p + 1 points integrates a peak to about 1e-3 over so many of its levels.
int tolerated_levels(int degree) { return degree == 1 ? 1 : std::max(2, degree / 2); }

/// Between ends of opposite signs, by the Illinois method.
double root_of(const std::function<double(double)>& function, Interval ends, double below, double above) {
  constexpr int most_steps = 60;
  double t = ends.lower;
  for (int step = 0, last = 0; step < most_steps; ++step) {
    const double secant = (ends.lower * above - ends.upper * below) / (above - below);
    const double before = std::exchange(t, ends.holds(secant) ? secant : ends.middle());
    if (step > 0 && std::abs(t - before) < 8 * std::numeric_limits<double>::epsilon()) break;
    const double value = function(t);
    if (value == 0) break;
    const int side = (value < 0) == (below < 0) ? -1 : 1;
    if (std::exchange(last, side) == side) (side < 0 ? above : below) /= 2;
    (side < 0 ? ends.lower : ends.upper) = t;
    (side < 0 ? below : above) = value;
  }
  return t;
}

std::function<double(Point)> held_at(const std::function<double(Point)>& function, int axis, double value) {
  return [=](Point point) {
    point[axis] = value;
    return function(point);
  };
}

/// Changes its sign where two level sets cross a line along the axis in the same point. Beyond the line's
/// ends, the secants stand in for them.
std::function<double(Point)> crossing(const std::array<std::function<double(Point)>, 2>& functions,
                                      const std::array<double, 2>& levels, int axis, Interval ends) {
  ends.upper -= crossing_inset * ends.width();
  return [=](Point point) {
    std::array<double, 2> rises{};
    std::array<double, 2> roots{};  // from the lower end, times the rises
    for (int k = 0; k < 2; ++k) {
      const auto value = [&](double t) {
        point[axis] = t;
        return functions[k](point) - levels[k];
      };
      const double below = value(ends.lower);
      const double above = value(ends.upper);
      rises[k] = above - below;
      roots[k] = (below < 0) == (above < 0) ? -below * ends.width()
                                            : rises[k] * (root_of(value, ends, below, above) - ends.lower);
    }
    return roots[0] * rises[1] - roots[1] * rises[0];
  };
}

}  // namespace

// The most are enough for the error bound, whose flux may have a higher degree; in 3D, where points are dear,
// only just.
SegmentRules::SegmentRules(int dimension, int degree) {
  for (int points = dimension == 3 ? std::max(4, degree / 2 + 2) : degree + 5;
       points <= degree + (dimension == 3 ? 3 : 5); ++points)
    rules_.push_back(gauss_rule(points));
}

const Rule1D& SegmentRules::on(const Interval& segment) const {
  const auto spared = static_cast<int>(most_points() * std::max(0.0, 1 - std::sqrt(2 * segment.width())));
  return rules_[std::max(0, count(rules_) - 1 - spared)];
}

LevelSets::LevelSets(const Feature& feature)
    : Feature(feature),
      is_noisy(std::ranges::any_of(levels, &Feature::Level::is_minor)),
      value({feature.function}),
      slopes({derivative(feature.function, 0), derivative(feature.function, 1),
              derivative(feature.function, 2)}),
      owner_values(feature.owners) {}

std::vector<double> LevelSets::levels_in(const Interval& values, int tolerated) const {
  const auto first = std::ranges::upper_bound(
      levels, values.lower + level_rounding * std::abs(std::max(values.lower, -1e300)), {},
      &Feature::Level::value);
  const auto last = std::ranges::lower_bound(
      levels, values.upper - level_rounding * std::abs(std::min(values.upper, 1e300)), {},
      &Feature::Level::value);
  std::vector<double> found;
  if (last - first <= (is_peak ? tolerated : 0)) return found;
  for (auto level = first; level != last; ++level) {
    if (!level->is_faint) found.push_back(level->value);
  }
  return found;
}

bool LevelSets::is_minor(double level) const {
  return std::ranges::all_of(std::ranges::lower_bound(levels, level, {}, &Feature::Level::value),
                             std::ranges::upper_bound(levels, level, {}, &Feature::Level::value),
                             &Feature::Level::is_minor);
}

std::vector<LevelSets*> CutQuadrature::near(std::vector<LevelSets>& features, IntervalBox bounds,
                                            int region) {
  variables_.resize(symbol::region + 1);
  variables_[symbol::region] = {1.0 * region, 1.0 * region};
  for (int i = 0; i < 3; ++i) {
    const double inset = std::min(slack_, bounds[i].width() / 2);
    variables_[i] = {bounds[i].lower + inset, bounds[i].upper - inset};
  }
  std::vector<LevelSets*> found;
  for (LevelSets& feature : features) {
    if (!feature.levels_in(feature.value.enclose(variables_)[0], tolerated_levels(degree_)).empty())
      found.push_back(&feature);
  }
  return found;
}

// The mean value form is exact for a plane, however the cell is turned.
void CutQuadrature::examine(std::vector<Surface>& surfaces, int tolerated) {
  for (Surface& surface : surfaces) {
    if (surface.feature == nullptr) continue;
    LevelSets& feature = *surface.feature;
    const BoxMap part = map_->restricted(surface.box);
    const IntervalBox bounds = part.bounds();
    const Point centre = {bounds[0].middle(), bounds[1].middle(), bounds[2].middle()};
    for (int i = 0; i < 3; ++i) variables_[i] = {centre[i], centre[i]};
    const double level = feature.value.enclose(variables_)[0].middle();
    std::ranges::copy(bounds, variables_.begin());
    Interval values = feature.value.enclose(variables_)[0];
    IntervalBox gradient;
    std::ranges::copy(feature.slopes.enclose(variables_), gradient.begin());
    if (const Interval rise = part.rise(gradient, centre); std::isfinite(level))
      values = {std::max(values.lower, level + rise.lower), std::min(values.upper, level + rise.upper)};
    const double margin =
        slack_ * (gradient[0].mignitude() + gradient[1].mignitude() + gradient[2].mignitude());
    const std::vector<double> possible =
        feature.levels_in({values.lower + margin, values.upper - margin}, tolerated);
    std::erase_if(surface.levels, [&](double value) { return !std::ranges::binary_search(possible, value); });
    if (!surface.levels.empty() &&
        std::ranges::all_of(feature.owner_values.enclose(variables_),
                            [](const Interval& owner) { return owner.width() == 0; }))
      surface.levels.clear();
    for (int axis = 0; axis < part.dimension() && !surface.levels.empty(); ++axis)
      surface.slopes[axis] = part.slope(gradient, axis);
  }
  std::erase_if(surfaces, [](const Surface& surface) { return surface.levels.empty(); });
}

void CutQuadrature::begin(const BoxMap& map, int region, const std::vector<LevelSets*>& features) {
  map_ = &map;
  variables_[symbol::region] = {1.0 * region, 1.0 * region};
  surfaces_.clear();
  for (LevelSets* feature : features) {
    const auto function = [this, feature](const Point& parameters) {
      const Point x = map_->at(parameters);
      for (int i = 0; i < 3; ++i) variables_[i] = {x[i], x[i]};
      return feature->value.enclose(variables_)[0].middle();
    };
    surfaces_.push_back({function, feature->levels_in({}, 0), feature, unit_box(map.dimension())});
  }
  examine(surfaces_, tolerated_levels(degree_));
  if (work_ <= most_cut_points) return;
  has_given_up_ |= may_be_cut();
  surfaces_.clear();
}

bool CutQuadrature::cuts(const IntervalBox& box) {
  std::vector<Surface> surfaces = surfaces_;
  for (Surface& surface : surfaces) surface.box = box;
  examine(surfaces, 1);
  return !surfaces.empty();
}

NestedRule CutQuadrature::make_rule(const std::vector<IntervalBox>& boxes) {
  boxes_in_cell_ = 0;
  rule_ = {};
  int plain_segments = 0;
  for (const IntervalBox& box : boxes) {
    cover(box, surfaces_);
    int lines = 1;
    for (int d = 1; d < map_->dimension(); ++d) lines *= count(gauss_.on(box[d]).points);
    plain_segments += lines;
  }
  rule_.is_cut = may_be_cut() && count(rule_.segments) != plain_segments;
  for (const Surface& surface : surfaces_) {
    rule_.has_peak |= rule_.is_cut && surface.feature->is_peak;
    rule_.is_singular |= rule_.is_cut && surface.feature->is_singular;
  }
  return std::move(rule_);
}

void CutQuadrature::cover(const IntervalBox& box, std::vector<Surface> surfaces) {
  for (Surface& surface : surfaces) surface.box = box;
  examine(surfaces, 1);
  std::array<Stage, 3> stages;
  const std::optional<int> axis = plan(box, surfaces, stages);
  has_given_up_ |= axis && ++boxes_in_cell_ > most_boxes_in_cell;
  if (!axis || boxes_in_cell_ > most_boxes_in_cell || box[*axis].width() < 4 * narrowest_segment)
    return add_part(box, stages);
  for (const IntervalBox& half : halves_of(box, *axis)) cover(half, surfaces);
}

std::optional<int> CutQuadrature::plan(const IntervalBox& box, std::vector<Surface> surfaces,
                                       std::array<Stage, 3>& stages) {
  const int dimension = map_->dimension();
  std::optional<int> halved;
  for (int d = 0; d < 3; ++d) stages[d].axis = d;
  for (int s = 0; s < dimension; ++s) {
    const std::span left = std::span(stages).first(dimension).subspan(s);
    const auto change = [&](const Surface& surface, const Stage& stage) {
      return surface.slopes[stage.axis].magnitude() * box[stage.axis].width();
    };
    const auto steepest = [&](const Surface& surface) -> const Stage& {
      return *std::ranges::max_element(left, {}, [&](const Stage& stage) {
        return std::pair(change(surface, stage), box[stage.axis].width());
      });
    };
    // Above 1 if the axis will do. The last one only needs to be monotone.
    const auto fitness = [&](const Surface& surface, const Stage& stage) {
      const Interval slope = surface.slopes[stage.axis];
      if (surface.feature == nullptr ||
          change(surface, stage) < no_change * change(surface, steepest(surface)))
        return 2.0;
      if (!std::isfinite(slope.width())) return 0.0;
      if (s + 1 == dimension)
        return std::min(-slope.lower, slope.upper) <= no_change * slope.magnitude() ? 2.0 : 0.0;
      const double steadiness =
          slope.mignitude() / slope.magnitude() /
          (s == 0 && surface.feature->is_peak ? least_peak_steadiness : least_steadiness);
      if (!(surface.feature->is_peak || surface.feature->is_noisy) || steadiness < 1)
        return std::min(2.0, steadiness);
      return 1 + change(surface, stage) / change(surface, steepest(surface));  // across a ridge is best
    };
    const auto worst = [&](const Stage& stage) {
      return std::ranges::min_element(surfaces, {},
                                      [&](const Surface& surface) { return fitness(surface, stage); });
    };
    if (surfaces.empty()) break;
    std::swap(stages[s].axis, std::ranges::max_element(left, {}, [&](const Stage& stage) {
                                return fitness(*worst(stage), stage);
                              })->axis);
    if (const Surface& surface = *worst(stages[s]); !halved && fitness(surface, stages[s]) < 1)
      halved = steepest(surface).axis;
    for (Surface& surface : surfaces) {
      const double share =
          surface.feature == nullptr ? 1 : change(surface, stages[s]) / change(surface, steepest(surface));
      if (share < no_change) surface.slopes[stages[s].axis] = {0, 0};
      surface.is_smoothed =
          surface.feature != nullptr && share >= (surface.feature->is_noisy ? least_steadiness : 1);
    }
    if (s + 1 == dimension) {
      stages[s].surfaces = std::move(surfaces);
      break;
    }
    surfaces = take_axis(box, std::move(surfaces), stages[s]);

    examine(surfaces, 0);
  }
  return halved;
}

std::vector<CutQuadrature::Surface> CutQuadrature::take_axis(const IntervalBox& box,
                                                             std::vector<Surface> surfaces, Stage& stage) {
  const int axis = stage.axis;
  const Interval ends = box[axis];
  std::vector<Surface> next;
  for (Surface& surface : surfaces) {
    if (surface.feature != nullptr && surface.slopes[axis].magnitude() == 0) {
      next.push_back(surface);
      next.back().function = held_at(surface.function, axis, ends.middle());
      next.back().origin = -1;
      continue;
    }
    for (const double end : {ends.lower, ends.upper}) {
      next.push_back({held_at(surface.function, axis, end), surface.levels, surface.feature, surface.box,
                      count(stage.surfaces)});
      next.back().box[axis] = {end, end};
      std::vector<double>& levels = next.back().levels;
      if (!surface.is_smoothed) continue;
      for (int k = 1; k + 1 < count(levels) && surface.feature->is_peak; ++k)
        levels.erase(levels.begin() + k);
      std::erase_if(levels, [&](double level) { return surface.feature->is_minor(level); });
    }
    for (const Surface& other : stage.surfaces) {
      const auto is_mild = [](const Surface& one) {
        return one.feature != nullptr && (one.feature->is_peak || one.feature->is_noisy);
      };
      if (is_mild(surface) || is_mild(other) || (surface.origin >= 0 && surface.origin == other.origin))
        continue;
      for (int k = 0; k < count(surface.levels) * count(other.levels); ++k) {
        next.push_back(
            {crossing({surface.function, other.function},
                      {surface.levels[k / count(other.levels)], other.levels[k % count(other.levels)]}, axis,
                      ends),
             {0}});
      }
    }
    stage.surfaces.push_back(std::move(surface));
  }
  return next;
}

std::vector<Interval> CutQuadrature::split_line(const IntervalBox& box, const Stage& stage, Point point) {
  const Interval whole = box[stage.axis];
  std::vector<double> roots;
  for (const Surface& surface : stage.surfaces) {
    const auto value = [&](double t) {
      point[stage.axis] = t;
      return surface.function(point);
    };
    const Interval ends = {whole.lower,
                           whole.upper - (surface.feature == nullptr ? crossing_inset * whole.width() : 0)};
    const double below = value(ends.lower);
    const double above = value(ends.upper);
    for (const double level : surface.levels) {
      if (std::min(below, above) < level && level < std::max(below, above))
        roots.push_back(
            root_of([&](double t) { return value(t) - level; }, ends, below - level, above - level));
    }
  }
  std::ranges::sort(roots);
  std::vector<Interval> segments = {whole};
  for (const double root : roots) {
    if (std::min(root - segments.back().lower, whole.upper - root) < narrowest_segment) continue;
    segments.back().upper = root;
    segments.push_back({root, whole.upper});
  }

  return segments;
}

void CutQuadrature::add_part(const IntervalBox& box, const std::array<Stage, 3>& stages) {
  Point point{};
  const auto for_nodes = [&](int s, std::vector<NestedRule::Node>& nodes, const auto& add_inner) {
    if (s >= map_->dimension()) return nodes.push_back({0, 1, add_inner()});
    for (const Interval& segment : split_line(box, stages[s], point)) {
      const Rule1D& gauss = gauss_.on(segment);
      for (int q = 0; q < count(gauss.points); ++q) {
        const double at = point[stages[s].axis] = segment.lower + segment.width() * gauss.points[q];
        nodes.push_back({at, segment.width() * gauss.weights[q], add_inner()});
      }
    }
  };
  for_nodes(2, rule_.planes, [&] {
    for_nodes(1, rule_.lines, [&] {
      for (const Interval& segment : split_line(box, stages[0], point)) {
        rule_.segments.push_back(segment);
        work_ += count(gauss_.on(segment).points);
      }
      return count(rule_.segments);
    });
    return count(rule_.lines);
  });
  rule_.parts.push_back({{stages[0].axis, stages[1].axis, stages[2].axis}, count(rule_.planes)});
}

}  // namespace lsfem::detail
