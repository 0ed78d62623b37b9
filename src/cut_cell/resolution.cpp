#include "cut_cell/resolution.hpp"

#include "basis/element.hpp"
#include "expression/symbols.hpp"

namespace lsfem::detail {
namespace {

/// Of a curved cell's width: how far it may bulge beyond its nodes.
constexpr double bulge = 0.25;
/// Of a weight's least value. Cauchy's estimate is over ten times too large near a pole, so a weighted
/// integral is then right to a few parts in a thousand.
constexpr double weight_tolerance = 0.03;
/// A datum's variation is its mean deviation over about so many cells.
constexpr int sampled_cells = 500;
/// Of its largest value: the least variation that is assumed, for the samples may miss a narrow peak.
constexpr double least_variation = 1e-9;
/// Of a value.
constexpr double value_rounding = 1e-14;
/// Errors add up in the mean square. About so many small boxes lie around a singular point, and share the
/// tolerance of a whole cell.
constexpr double boxes_at_singularity = 1000;
/// A rule of n points integrates 2 n terms. On a cut cell, the bound asks it to resolve n and so many more.
constexpr int spare_terms = 2;
/// Of another term. A larger one is resolved to a few per cent by that term's tolerance.
constexpr double faint_share = 0.1;
/// More terms are not told apart.
constexpr int most_terms = 100;

bool may_alias(const Expression& function) {
  return holds_any(function, {Operation::sin, Operation::cos}) ||
         std::ranges::any_of(nodes_of(function),
                             [](const Expression& node) { return node.table() != nullptr; });
}

/// Adds the terms and branches of `factor` times f, but for their signs.
void add_terms(const Expression& f, const Expression& factor, std::vector<Expression>& terms) {
  if (count(terms) >= most_terms) return;
  switch (f.operation()) {
    case Operation::add:
    case Operation::subtract:
      add_terms(f.argument(0), factor, terms);
      return add_terms(f.argument(1), factor, terms);
    case Operation::negate: return add_terms(f.argument(0), factor, terms);
    case Operation::select:
      add_terms(f.argument(1), select(f.argument(0), factor, 0), terms);
      return add_terms(f.argument(2), select(f.argument(0), 0, factor), terms);
    default: terms.push_back(factor * f);
  }
}

Point extent_of(const BoxMap& part, const IntervalBox& box, int axis) {
  Point extent = part.speeds(axis);
  for (double& length : extent) length *= box[axis].width();
  return extent;
}

}  // namespace

IntervalBox enclosure_of(const Mesh& mesh, Side side) {
  IntervalBox box = {};
  const std::span nodes = mesh.cell_nodes(side.cell);
  Bounds bounds = bounds_of(nodes.first(side.facet == whole_cell ? nodes.size() : 0));
  if (side.facet != whole_cell) {
    const Element& map = element(mesh.cells[side.cell].shape, Family::lagrange, mesh.geometry_degree);
    for (const int node : map.nodes_on(side.facet)) bounds.include(nodes[node]);
  }
  for (int i = 0; i < 3; ++i) box[i] = {bounds.lower[i], bounds.upper[i]};
  if ((mesh.geometry_degree == 1 && !mesh.is_rational) || mesh.cells[side.cell].affine) return box;
  for (Interval& range : box)
    range = {range.lower - bulge * range.width(), range.upper + bulge * range.width()};
  return box;
}

Resolution::Resolution(const Mesh& mesh, const std::vector<Side>& sides, const IntervalBox& domain,
                       const Expression& function, const Accuracy& accuracy, Role role)
    : mesh_(mesh), function_(function, domain), accuracy_(accuracy), role_(role) {
  if (role != Role::source) accuracy_.source_remainders = {};
  if (role != Role::weight) measure_variation(sides);
  find_suspects(sides);
  if (role == Role::weight || suspects_.empty() || least_variation * function_.largest() <= variation_)
    return;
  variation_ = least_variation * function_.largest();
  find_suspects(std::exchange(suspects_, {}));
}

void Resolution::take_in(Trial& trial, int cell) const {
  trial.regions.take_in(mesh_.cells[cell].region_label);
  trial.source_remainder = std::min(
      trial.source_remainder, accuracy_.source_remainders.empty() ? 0 : accuracy_.source_remainders[cell]);
  if (!accuracy_.diffusions.empty()) trial.diffusion = std::min(trial.diffusion, accuracy_.diffusions[cell]);
}

// Cells are chosen by Knuth's multiplicative hash of their number, which is the same on any number of ranks.
// Samples that alias only make the tolerance stricter.
void Resolution::measure_variation(const std::vector<Side>& sides) {
  const double share = sampled_cells / mesh_.communicator.sum(static_cast<double>(sides.size()));
  std::vector<std::pair<double, double>> samples;
  std::array<double, 2> sums = {};
  for (const Side& side : sides) {
    const Cell& cell = mesh_.cells[side.cell];
    if (std::ldexp(static_cast<std::uint32_t>(cell.id) * 2654435761U, -32) >= share) continue;
    const IntervalBox box = enclosure_of(mesh_, side);
    const double value =
        function_.value({box[0].middle(), box[1].middle(), box[2].middle()}, cell.region_label);
    if (!std::isfinite(value)) continue;
    samples.emplace_back(cell.mean_determinant, value);
    sums = {sums[0] + cell.mean_determinant, sums[1] + cell.mean_determinant * value};
  }
  mesh_.communicator.sum_each(sums);
  for (const auto& [weight, value] : samples)
    variation_ += weight / sums[0] * std::abs(value - sums[1] / sums[0]);
  variation_ = mesh_.communicator.sum(variation_);
}

// A group of sides is tested at once, in its hull and with its largest extents. That shows no less than the
// test of each, so smooth data cost a few tests in all, and the outcome does not depend on the groups.
void Resolution::find_suspects(const std::vector<Side>& sides) {
  std::vector<IntervalBox> boxes(sides.size());
  std::ranges::transform(sides, boxes.begin(), [&](Side side) { return enclosure_of(mesh_, side); });
  for (std::vector<std::pair<int, int>> groups = {{0, count(sides)}}; !groups.empty() && !sides.empty();) {
    const auto [begin, end] = groups.back();
    groups.pop_back();
    Trial trial = {{empty_interval, empty_interval, empty_interval}};
    Point extent = {};
    int raise = mesh_.most_raise;
    for (int s = begin; s < end; ++s) {
      raise = std::min<int>(raise, mesh_.cells[sides[s].cell].raise);
      take_in(trial, sides[s].cell);
      for (int i = 0; i < 3; ++i) {
        trial.bounds[i].take_in(boxes[s][i].lower);
        trial.bounds[i].take_in(boxes[s][i].upper);
        extent[i] = std::max(extent[i], boxes[s][i].width());
      }
    }
    trial.directions = {ordinary(extent, sides[begin].facet != whole_cell, raise)};
    trial.is_group = true;
    if (!roughest(trial)) continue;
    if (end - begin == 1) suspects_.push_back(sides[begin]);
    if (end - begin > 1) groups.insert(groups.end(), {{(begin + end) / 2, end}, {begin, (begin + end) / 2}});
  }
}

// A weight multiplies the square of a polynomial of the space's degree.
Resolution::Direction Resolution::ordinary(const Point& extent, bool is_facet, int raise) const {
  const int points = raise + (is_facet ? accuracy_.facet_points : accuracy_.cell_points);
  return {extent, points,
          role_ == Role::weight    ? 2 * (points - accuracy_.degree - raise)
          : accuracy_.is_for_bound ? points
                                   : 2 * points};
}

bool Resolution::suits_ordinary_rule(const BoxMap& map, Side side) {
  Trial trial = {map.bounds(), {.roots = !accuracy_.is_for_bound}};
  take_in(trial, side.cell);
  for (int axis = 0; axis < map.dimension(); ++axis)
    trial.directions.push_back(
        ordinary(map.speeds(axis), side.facet != whole_cell, mesh_.cells[side.cell].raise));
  return !roughest(trial);
}

std::optional<int> Resolution::axis_to_halve(const BoxMap& map, const IntervalBox& box, int cell,
                                             const SegmentRules& rules, const NestedRule& cut) {
  const BoxMap part = map.restricted(box);
  Trial trial = {part.bounds(), {cut.is_cut, cut.has_peak, !accuracy_.is_for_bound}};
  take_in(trial, cell);
  for (int axis = 0; axis < map.dimension(); ++axis) {
    const int points = count(rules.on(box[axis]).points);
    trial.directions.push_back({extent_of(part, box, axis), points,
                                role_ == Role::weight ? 2 * std::max(spare_terms, points - accuracy_.degree -
                                                                                      mesh_.cells[cell].raise)
                                : !accuracy_.is_for_bound ? 2 * points
                                                          : points + (cut.is_cut ? spare_terms : 0)});
    trial.volume *= box[axis].width();
  }
  return roughest(trial);
}

double Resolution::allowed_distance(const Trial& trial, const Interval& values) const {
  if (role_ == Role::weight) return weight_tolerance * values.mignitude();
  const double own = trial.is_group || !std::isfinite(values.width()) ? 0 : values.width();
  double scale = std::max(own, variation_ / std::min(1.0, std::sqrt(boxes_at_singularity * trial.volume)));
  if (role_ == Role::coefficient)
    scale = std::min(scale, std::max(values.mignitude(), trial.diffusion));
  else if (role_ != Role::datum && trial.diffusion < accuracy_.largest_diffusion)
    scale *= std::sqrt(trial.diffusion / accuracy_.largest_diffusion);
  return accuracy_.tolerance * scale + value_rounding * values.mignitude();
}

std::optional<int> Resolution::roughest(const Trial& trial) {
  const Direction& fewest = *std::ranges::min_element(trial.directions, {}, &Direction::points);
  const Interval values = function_.enclose(trial.bounds, trial.regions, fewest.terms, fewest.points);
  const double allowed = allowed_distance(trial, values);
  if (values.width() <= allowed) return std::nullopt;
  if (!(trial.source_remainder > allowed)) return roughest(trial, 1, allowed);
  const auto axis =
      values.width() <= trial.source_remainder ? std::nullopt : roughest(trial, 1, trial.source_remainder);
  return axis ? axis : roughest(trial, 2, allowed);
}

// The distances along the axes add up, as those of a tensor product of projections do.
std::optional<int> Resolution::roughest(const Trial& trial, int multiple, double allowed) {
  const double of_tables = function_.distance_of_tables();
  double total = of_tables;
  std::pair<double, double> worst = {-1, 0};
  int axis = 0;
  for (int d = 0; d < count(trial.directions); ++d) {
    const auto& [extent, points, terms] = trial.directions[d];
    const double distance =
        function_.distance(extent, multiple * terms, trial.exempt, allowed / count(trial.directions));
    total += distance;
    double length = 0;  // decides where tables are too rough, or several distances have no bound
    for (int i = 0; i < 3; ++i) length += function_.depends_on(i) ? extent[i] : 0;
    const std::pair roughness = {of_tables > allowed / 2 ? 0 : distance, length};
    if (roughness > worst) axis = d;
    worst = std::max(worst, roughness);
  }
  return total <= allowed ? std::nullopt : std::optional(axis);
}

// What has no bound is a pole, which has its level sets, or cancels as in sin(x) / x. Its parts are resolved
// all the same. A wave that travels is as short at any time.
std::vector<Expression> functions_to_resolve(const Expression& datum, const IntervalBox& domain,
                                             bool is_for_bound) {
  const auto is_any = [](const Expression& /*node*/) { return true; };
  if (is_for_bound) return parts_in_space(datum, is_any);
  const Expression standing = rebuilt(datum, [](const Expression& node, const Expression& image) {
    const bool is_wave = node.operation() == Operation::sin || node.operation() == Operation::cos;
    return is_wave && holds_position(image) ? at_time(image, 0) : image;
  });
  std::vector<Expression> bounded;
  for (const Expression& part : parts_in_space(standing, is_any)) {
    for (const Expression& piece : Smoothness::bounded_parts(part, domain)) {
      if (holds_position(piece)) bounded.push_back(piece);
    }
  }
  return bounded;
}

std::vector<Expression> faint_terms(const Expression& function, const IntervalBox& domain) {
  const auto is_switched = [](const Expression& term) {
    return holds_any(term, {Operation::select, Operation::less, Operation::less_equal});
  };
  std::vector<Expression> terms;
  if (is_switched(function) && may_alias(function)) add_terms(function, 1, terms);
  const auto size = [&](const Expression& term) {
    return Smoothness(term, domain).enclose(domain, {-HUGE_VAL, HUGE_VAL}).magnitude();
  };
  double largest = 0;
  for (const Expression& term : terms) largest = std::max(largest, is_switched(term) ? size(term) : 0);
  std::erase_if(terms, [&](const Expression& term) {
    return !holds_position(term) || !may_alias(term) || !(size(term) < faint_share * largest);
  });
  return terms;
}

bool is_opaque(const Expression& datum) {
  return std::ranges::any_of(nodes_of(datum), [](const Expression& node) {
    return node.operation() == Operation::call ||
           (is_step(node) && !std::ranges::all_of(nodes_of(node), has_enclosure));
  });
}

}  // namespace lsfem::detail
