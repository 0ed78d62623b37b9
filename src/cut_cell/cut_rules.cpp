#include "cut_cell/cut_rules.hpp"

#include <deque>
#include <limits>

#include "cut_cell/resolution.hpp"

namespace lsfem::detail {
namespace {

/// Of the domain's length. Mesh generators leave about a tenth of it in the coordinates of a straight side.
constexpr double coordinate_noise = 2e-11;
/// A polynomial of so many more degrees stands in for a rational map.
constexpr int rational_degrees = 4;
/// Of a datum's variation, by Cauchy's estimate. The true error of an integral is below a tenth of that.
constexpr double integral_tolerance = 3e-3;
/// Intervals cannot tell that cos(x / w) matters only where |x| < w. So if nothing but the boxes on level
/// sets is found rough, so many are tried, and then the level sets alone must do.
constexpr int most_boxes_on_level_sets = 500;
/// The rules of the bound may have the points of so many boxes in each cell, and the second number more,
/// which take about a second.
constexpr double bound_boxes_per_cell = 16;
constexpr double free_bound_points = 4e6;

int map_points(const Mesh& mesh) {
  return mesh.geometry_degree + 1 + (mesh.is_rational ? rational_degrees : 0);
}

double slack_of(const IntervalBox& bounds) {
  double slack = 0;
  for (const Interval& side : bounds)
    slack = std::max(slack, coordinate_noise * side.width() +
                                8 * std::numeric_limits<double>::epsilon() * side.magnitude());
  return slack;
}

bool holds_no_position(const std::vector<PlacedDatum>& data) {
  return std::ranges::none_of(data, holds_position, &PlacedDatum::value);
}

/// Finds the sides that may need a cut-cell rule, by quick tests, and then makes those rules.
class Subdivider {
 public:
  Subdivider(const Mesh& mesh, const Accuracy& accuracy, double most_points)
      : mesh_(mesh), accuracy_(accuracy), points_left_(most_points) {}

  /// Collective.
  void add_smooth_parts(const PlacedDatum& placed, bool is_weight) {
    for (const Expression& function : functions_to_resolve(placed.value, bounds_, accuracy_.is_for_bound)) {
      using enum Resolution::Role;
      const bool is_whole = function.identity() == placed.value.identity();
      const bool is_in_cells = is_whole && !placed.sides;
      const auto role = is_whole && is_weight ? weight
                        : placed.is_load      ? (is_in_cells ? source : load)
                        : is_in_cells         ? coefficient
                                              : datum;
      add_part(function, placed.sides, role);
      if (is_weight || (accuracy_.is_for_bound && !placed.sides)) continue;  // their roles weigh each place
      for (const Expression& term : faint_terms(function, bounds_)) add_part(term, placed.sides, datum);
    }
  }

  void add_boxes(int cell, const std::vector<IntervalBox>& boxes) {
    suspects_[{cell, whole_cell}].boxes = boxes;
  }

  /// The level sets of all data. For the bound they make no new suspects, since those have their rules.
  void add_level_sets(const std::vector<PlacedDatum>& data) {
    if (accuracy_.is_for_bound && suspects_.empty()) return;
    std::vector<int> in_cells;
    for (int k = 0; k < count(data); ++k) {
      if (const Sides& sides = data[k].sides)
        suspect_features(data, {k}, *sides);
      else
        in_cells.push_back(k);
    }
    suspect_features(data, in_cells, all_cells(mesh_));
  }

  /// `data` are those of `add_level_sets`.
  CutRules make_rules(const std::vector<PlacedDatum>& data) {
    std::map<std::vector<int>, std::vector<Side>> groups;
    for (const auto& [side, suspect] : suspects_) {
      if (side.facet == whole_cell || mesh_.dimension > 1) groups[suspect.cutting].push_back(side);
    }
    for (const auto& [numbers, sides] : groups) add_rules(level_sets(data, numbers), sides);
    result_.is_complete &= !quadrature_.has_given_up();
    return std::move(result_);
  }

  [[nodiscard]] double points_left() const { return points_left_; }

 private:
  struct Suspect {
    std::vector<int> cutting;  // the data whose level sets may pass
    std::vector<Resolution*> rough;
    std::vector<IntervalBox> boxes;
  };

  void add_part(const Expression& function, const Sides& sides, Resolution::Role role) {
    Resolution& part = resolutions_.emplace_back(mesh_, sides ? *sides : all_cells(mesh_), bounds_, function,
                                                 accuracy_, role);
    for (const Side& side : part.suspects()) suspects_[side].rough.push_back(&part);
  }

  [[nodiscard]] std::vector<LevelSets> level_sets(const std::vector<PlacedDatum>& data,
                                                  const std::vector<int>& numbers) const {
    std::vector<Feature> features;
    for (const int k : numbers) add_features(data[k].value, bounds_, data[k].is_load, features);
    return {features.begin(), features.end()};
  }

  std::vector<LevelSets*> near(std::vector<LevelSets>& features, int cell) {
    return quadrature_.near(features, enclosure_of(mesh_, {cell, whole_cell}),
                            mesh_.cells[cell].region_label);
  }

  void suspect_features(const std::vector<PlacedDatum>& data, const std::vector<int>& numbers,
                        const std::vector<Side>& sides) {
    std::vector<LevelSets> features = level_sets(data, numbers);
    if (features.empty()) return;
    for (const Side& side : sides) {
      if ((!accuracy_.is_for_bound || suspects_.contains(side)) && !near(features, side.cell).empty())
        std::ranges::copy(numbers, std::back_inserter(suspects_[side].cutting));
    }
  }

  void add_rules(std::vector<LevelSets> features, const std::vector<Side>& sides) {
    Geometry geometry(mesh_, rules_of({Quadrature::gauss, map_points(mesh_)}));
    Program position({Expression::variable(0), Expression::variable(1), Expression::variable(2)});
    for (const Batch& batch : make_batches(mesh_, sides)) {
      if (accuracy_.is_for_bound && !result_.is_complete) return;
      const auto x = geometry.run(position, batch);
      const std::vector<Rule1D> lines = parameter_lines(batch.shape, batch.facet, map_points(mesh_));
      std::vector<Point> points(geometry.rule(batch).size());
      for (int lane = 0; lane < batch.size; ++lane) {
        const Side side = {batch.cells[lane], batch.facet};
        for (int q = 0; q < count(points); ++q) points[q] = {x[0][q][lane], x[1][q][lane], x[2][q][lane]};
        const BoxMap map(lines, shape_of(batch.shape, batch.facet), points);
        quadrature_.begin(map, mesh_.cells[side.cell].region_label, near(features, side.cell));
        if (auto rule = rule_for(side, map)) result_.rules.emplace(side, std::move(*rule));
      }
    }
  }

  /// Nothing if the ordinary rule will do.
  std::optional<NestedRule> rule_for(Side side, const BoxMap& map) {
    const Suspect& suspect = suspects_.at(side);
    const std::vector whole = {unit_box(map.dimension())};
    const NestedRule cut = quadrature_.may_be_cut() ? quadrature_.make_rule(whole) : NestedRule();
    if (!cut.is_cut && suspect.boxes.empty() && std::ranges::all_of(suspect.rough, [&](Resolution* part) {
          return part->suits_ordinary_rule(map, side);
        }))
      return std::nullopt;
    const auto boxes =
        resolving_boxes(map, side.cell, suspect.rough, suspect.boxes.empty() ? whole : suspect.boxes, cut);
    if (cut.is_cut && (!boxes || count(*boxes) == 1)) return cut;
    if (!boxes) return std::nullopt;
    points_left_ -= count(*boxes) * points_per_box(map);
    result_.is_complete &= points_left_ >= 0;
    return quadrature_.make_rule(*boxes);
  }

  [[nodiscard]] double points_per_box(const BoxMap& map) const {
    return std::pow(count(result_.gauss.on({0, 0}).points), map.dimension());
  }

  /// Halves the boxes, the largest first, until each part is resolved on each.
  std::optional<std::vector<IntervalBox>> resolving_boxes(const BoxMap& map, int cell,
                                                          const std::vector<Resolution*>& parts,
                                                          const std::vector<IntervalBox>& first,
                                                          const NestedRule& cut) {
    std::vector<IntervalBox> done;
    bool is_rough_between = !cut.is_cut;  // the level sets
    for (std::deque open(first.begin(), first.end()); !open.empty(); open.pop_front()) {
      const IntervalBox box = open.front();
      std::optional<int> axis;
      for (auto part = parts.begin(); part != parts.end() && !axis; ++part)
        axis = (*part)->axis_to_halve(map, box, cell, result_.gauss, cut);
      if (!axis) {
        done.push_back(box);
        continue;
      }
      is_rough_between = is_rough_between || !quadrature_.cuts(box);
      if (!result_.is_complete || box[*axis].width() < 4 * narrowest_segment ||
          count(done) + count(open) > (is_rough_between ? most_boxes_in_cell : most_boxes_on_level_sets)) {
        result_.is_complete &= !is_rough_between && !accuracy_.is_for_bound;
        return std::nullopt;
      }
      std::ranges::copy(halves_of(box, *axis), std::back_inserter(open));
    }
    return done;
  }

  const Mesh& mesh_;
  Accuracy accuracy_;
  double points_left_;
  IntervalBox bounds_ = enclosure_of(mesh_);
  CutRules result_ = {mesh_.dimension, accuracy_.degree + mesh_.most_raise};
  CutQuadrature quadrature_{accuracy_.degree, result_.gauss, slack_of(bounds_)};
  std::deque<Resolution> resolutions_;
  std::map<Side, Suspect> suspects_;
};

}  // namespace

IntervalBox enclosure_of(const Mesh& mesh) {
  std::array<double, 6> least{};
  least.fill(HUGE_VAL);
  for (int c = 0; c < count(mesh.cells); ++c) {
    const IntervalBox box = enclosure_of(mesh, {c, whole_cell});
    for (int i = 0; i < 3; ++i) {
      least[i] = std::min(least[i], box[i].lower);
      least[3 + i] = std::min(least[3 + i], -box[i].upper);
    }
  }
  mesh.communicator.min_each(least);
  return {{{least[0], -least[3]}, {least[1], -least[4]}, {least[2], -least[5]}}};
}

bool has_features(const Expression& datum) {
  std::vector<Feature> features;
  constexpr Interval anywhere = {-1e30, 1e30};
  add_features(datum, {anywhere, anywhere, anywhere}, true, features);
  return !features.empty();
}

std::shared_ptr<const CutRules> subdivide(const Mesh& mesh, const std::vector<PlacedDatum>& data,
                                          int degree) {
  if (holds_no_position(data)) return nullptr;
  Subdivider subdivider(mesh, {degree, degree + 1, degree + 1, integral_tolerance}, most_cut_points);
  for (const PlacedDatum& datum : data) subdivider.add_smooth_parts(datum, false);
  subdivider.add_level_sets(data);
  CutRules result = subdivider.make_rules(data);
  result.is_complete = !mesh.communicator.any(!result.is_complete);
  if (result.is_complete && !mesh.communicator.any(!result.rules.empty())) return nullptr;
  return std::make_shared<CutRules>(std::move(result));
}

std::optional<std::shared_ptr<const CutRules>> refine_rules(const Mesh& mesh,
                                                            const std::shared_ptr<const CutRules>& rules,
                                                            const BoundData& bound,
                                                            const Accuracy& accuracy) {
  const Communicator& communicator = mesh.communicator;
  if (std::ranges::any_of(bound.data, is_opaque, &PlacedDatum::value)) return std::nullopt;
  std::vector<PlacedDatum> all = bound.data;
  all.insert(all.end(), bound.weights.begin(), bound.weights.end());
  if (holds_no_position(all) && !communicator.any(!bound.distorted.empty())) return rules;
  const double most_points =
      free_bound_points + bound_boxes_per_cell * static_cast<double>(mesh.total_cells()) *
                              std::pow(accuracy.degree + mesh.most_raise + 2, mesh.dimension);
  Subdivider subdivider(mesh, accuracy, most_points);
  for (int k = 0; k < count(all); ++k) subdivider.add_smooth_parts(all[k], k >= count(bound.data));
  for (const auto& [cell, boxes] : bound.distorted) subdivider.add_boxes(cell, boxes);
  subdivider.add_level_sets(all);
  CutRules result = subdivider.make_rules(all);
  if (communicator.any(!result.is_complete) ||
      communicator.sum(most_points - subdivider.points_left()) > most_points)
    return std::nullopt;
  std::erase_if(result.rules, [&](const auto& entry) {
    return rules && rules->rules.contains(entry.first) &&
           rules->rules.at(entry.first).segments.size() >= entry.second.segments.size();
  });
  if (!communicator.any(!result.rules.empty())) return rules;
  if (rules) result.rules.insert(rules->rules.begin(), rules->rules.end());
  return std::make_shared<CutRules>(std::move(result));
}

Batching::Batching(const Domain& domain, std::shared_ptr<const CutRules> cut_rules, int degree)
    : domain_(&domain), cut_rules_(std::move(cut_rules)), degree_(degree) {
  if (cut_rules_) cells_ = on(all_cells(domain.mesh));
}

std::vector<Batch> Batching::on(const Sides& sides) const {
  if (!sides) return cells();
  std::array<std::vector<Side>, 2> kinds;
  for (const Side& side : *sides) kinds[is_subdivided(side) ? 1 : 0].push_back(side);
  std::vector<Batch> batches = make_batches(domain_->mesh, kinds[0]);
  for (Batch& batch : make_batches(domain_->mesh, kinds[1])) {
    batch.cut_rules = cut_rules_;
    const int degree = degree_ + batch.raise;
    batch.points = std::max({2 * degree + 1, degree + 4, map_points(domain_->mesh)});
    batches.push_back(std::move(batch));
  }
  return batches;
}

std::vector<Batch> Batching::across(const std::vector<Side>& sides) const {
  std::vector<Batch> batches = on(sides);
  for (Batch& batch : batches) batch.is_jump = true;
  return batches;
}

}  // namespace lsfem::detail
