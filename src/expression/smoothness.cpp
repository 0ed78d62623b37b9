#include "expression/smoothness.hpp"

#include <map>
#include <numbers>
#include <set>
#include <tuple>

#include "expression/symbols.hpp"
#include "expression/tabulated.hpp"

namespace lsfem::detail {
namespace {

/// The r / h that are tried. The bound is least at one place between them, and for a polynomial at the last.
constexpr std::array radii_over_extent = {0.3, 0.42, 0.6, 0.85, 1.2, 1.7, 2.4, 3.5, 5.,
                                          8.,  14.,  32., 128., 1e3, 1e5, 1e9, 1e18};
constexpr int first_radius = 8;
/// Enough to close in on a peak in 3D that is 1e-10 of the domain wide.
constexpr int halvings_for_largest = 200;

/// In which zero wins over infinity: what does not move changes nothing.
double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

/// What is left of the distance to a singular point after a move; dividing by it gives infinity from there
/// on.
double clearance(double distance, double move) { return std::max(0.0, distance - move); }

double change_of_product(double a, double a_moves, double b, double b_moves) {
  return times(a, b_moves) + times(b, a_moves) + times(a_moves, b_moves);
}

double change_of_logarithm(double distance, double move) {
  return move == 0 ? 0 : move < distance ? -std::log1p(-move / distance) : HUGE_VAL;
}

/// A bound on |f(x + z) - f(x)| for x in `a` and |z| <= r, where f(x) is in `values`.
double change_of_function(Operation operation, const Interval& a, double r, const Interval& values) {
  const double gap = clearance(a.mignitude(), r);
  switch (operation) {
    case Operation::exp: return times(values.upper, std::expm1(r));
    case Operation::sin:
    case Operation::cos: return std::expm1(r);
    case Operation::sinh:
    case Operation::cosh: return std::cosh(a.magnitude()) * std::expm1(r);
    case Operation::tanh:  // sinh z / (cosh x cosh(x + z))
      return std::sinh(r) / std::cosh(a.mignitude()) /
             std::max(std::sinh(gap), r < std::numbers::pi / 2 ? std::cos(r) * std::cosh(gap) : 0);
    case Operation::tan: {
      const double cosine = enclose(Operation::cos, a).mignitude();
      return std::sinh(r) / (cosine * clearance(cosine, std::expm1(r)));
    }
    case Operation::erf: return 2 * std::numbers::inv_sqrtpi * r * std::exp(r * r - gap * gap);
    case Operation::atan: return r / std::pow(clearance(std::hypot(a.mignitude(), 1), r), 2);
    case Operation::asinh: return r / clearance(std::hypot(a.mignitude(), 1), r);
    case Operation::log: return change_of_logarithm(a.lower, r);
    case Operation::sqrt: return r < a.lower ? r / std::sqrt(a.lower) : HUGE_VAL;
    case Operation::asin:
    case Operation::acos: return r / std::sqrt(clearance(1 - a.magnitude(), r));
    case Operation::atanh: return r / clearance(1 - a.magnitude(), r);
    case Operation::acosh: return r / std::sqrt(clearance(a.lower - 1, r));
    default: return r;
  }
}

bool is_natural(const Interval& exponent, double move) {
  return move == 0 && exponent.width() == 0 && exponent.lower > 0 &&
         exponent.lower == std::round(exponent.lower);
}

double change_of_power(const Interval& a, double a_moves, const Interval& b, double b_moves, double size) {
  if (is_natural(b, b_moves)) return std::pow(a.magnitude() + a_moves, b.lower) - size;
  return size *
         std::expm1(change_of_product(enclose(Operation::log, a).magnitude(),
                                      change_of_logarithm(a.mignitude(), a_moves), b.magnitude(), b_moves));
}

bool is_at_branch_point(Operation operation, const Interval& a, const Interval& b) {
  switch (operation) {
    case Operation::sqrt: return a.lower <= 0;
    case Operation::power: return a.lower <= 0 && b.lower > 0 && b.lower != std::round(b.upper);
    case Operation::asin:
    case Operation::acos: return a.magnitude() >= 1;
    case Operation::acosh: return a.lower <= 1;
    case Operation::atan2: return a.holds(0) && b.holds(0);
    default: return false;
  }
}

/// Those that `add_features` gives level sets, but for powers.
bool may_peak(Operation operation) {
  return std::ranges::count(std::array{Operation::exp, Operation::tanh, Operation::erf, Operation::sinh,
                                       Operation::cosh, Operation::atan, Operation::log},
                            operation) > 0;
}

}  // namespace

Smoothness::Smoothness(const Expression& function, const IntervalBox& domain) : domain_(domain) {
  std::map<std::tuple<Operation, std::array<int, 3>, double, const void*>, int> alike;
  for (const Expression& part : nodes_of(function)) {
    Node node = {part.operation(), {}, std::isnan(part.leaf()) ? HUGE_VAL : part.leaf(), part.table()};
    for (int k = 0; k < arity(node.operation); ++k)
      node.arguments[k] = places_.at(part.argument(k).identity());
    const auto [entry, is_new] =
        alike.try_emplace({node.operation, node.arguments, node.leaf, node.table.get()}, count(nodes_));
    places_[part.identity()] = entry->second;
    if (is_new) nodes_.push_back(node);
  }
  for (int d = 0; d < 3; ++d) coordinates_[d] = detail::depends_on(function, symbol::coordinate(d));
}

std::vector<Expression> Smoothness::bounded_parts(const Expression& function, const IntervalBox& domain) {
  Smoothness whole(function, domain);
  whole.enclose(domain, {});
  std::vector<Expression> parts;
  std::set<int> seen;
  for (std::vector open = {function}; !open.empty();) {
    const Expression part = open.back();
    open.pop_back();
    const int place = whole.places_.at(part.identity());
    if (!seen.insert(place).second) continue;
    const bool is_bounded = std::isfinite(whole.nodes_[place].values.width());
    if (is_bounded) parts.push_back(part);
    for (int k = 0; k < arity(part.operation()) && !is_bounded; ++k) open.push_back(part.argument(k));
  }
  return parts;
}

Interval Smoothness::enclose(const IntervalBox& box, const Interval& regions, int terms, int points) {
  for (Node& node : nodes_) {
    const auto& [a, b, c] = node.arguments;
    const IntervalBox at = {nodes_[a].values, nodes_[b].values, nodes_[c].values};
    if (node.operation == Operation::constant) {
      node.values = {node.leaf, node.leaf};
    } else if (node.operation == Operation::variable) {
      node.values = node.leaf == symbol::region ? regions : box.at(static_cast<int>(node.leaf));
    } else if (node.table) {
      const Tabulated::Fit fit = node.table->fit(at, terms, points);
      node.values = fit.values;
      node.misfit = fit.misfit;
    } else if (node.operation == Operation::multiply && a == b) {
      node.values = {std::pow(at[0].mignitude(), 2), std::pow(at[0].magnitude(), 2)};
    } else {
      node.values = detail::enclose(node.operation, at[0], at[1], at[2]);
    }
  }
  return nodes_.back().values;
}

double Smoothness::change_of(const Node& node, Exempt exempt) const {
  const Node& a = nodes_[node.arguments[0]];
  const Node& b = nodes_[node.arguments[1]];
  const Node& c = nodes_[node.arguments[2]];
  const auto secant = [&] {
    double share = 0;
    for (int k = 0; k < arity(node.operation); ++k) {
      const Node& argument = nodes_[node.arguments[k]];
      if (argument.change > 0) share += argument.change / argument.values.width();
    }
    return times(share, node.values.width());
  };
  if (a.change == 0 && (arity(node.operation) < 2 || b.change == 0) &&
      (arity(node.operation) < 3 || c.change == 0))
    return 0;
  if (node.table || (exempt.peaks && may_peak(node.operation)) ||
      (exempt.roots && is_at_branch_point(node.operation, a.values, b.values)))
    return secant();
  switch (node.operation) {
    case Operation::sign:
    case Operation::floor:
    case Operation::less:
    case Operation::less_equal:
    case Operation::equal: return 0;
    case Operation::select:
      return std::max(a.values.magnitude() > 0 ? b.change : 0, a.values.holds(0) ? c.change : 0);
    case Operation::min:
    case Operation::max:
      if (a.values.upper <= b.values.lower || b.values.upper <= a.values.lower)
        return (a.values.upper <= b.values.lower) == (node.operation == Operation::min) ? a.change : b.change;
      return exempt.kinks ? secant() : std::max(a.change, b.change);
    case Operation::add:
    case Operation::subtract: return a.change + b.change;
    case Operation::multiply:
      return change_of_product(a.values.magnitude(), a.change, b.values.magnitude(), b.change);
    case Operation::divide: {
      const double least = b.values.mignitude();
      const double slope = exempt.peaks ? (1 / least - 1 / b.values.magnitude()) / b.values.width()
                                        : 1 / (least * clearance(least, b.change));
      return change_of_product(a.values.magnitude(), a.change, 1 / least, times(b.change, slope));
    }
    case Operation::power:
      return exempt.peaks ? secant()
                          : change_of_power(a.values, a.change, b.values, b.change, node.values.magnitude());
    case Operation::atan2:
      return change_of_logarithm(std::hypot(a.values.mignitude(), b.values.mignitude()),
                                 std::hypot(a.change, b.change));
    default: return change_of_function(node.operation, a.values, a.change, node.values);
  }
}

// |sin| is at most cosh r, which is half of what its change allows. In sin^10 that is a factor of a thousand.
double Smoothness::modulus_of(const Node& node) const {
  const Node& a = nodes_[node.arguments[0]];
  const Node& b = nodes_[node.arguments[1]];
  switch (node.operation) {
    case Operation::sin:
    case Operation::cos: return std::cosh(a.change);
    case Operation::multiply: return times(a.modulus, b.modulus);
    case Operation::power:
      return is_natural(b.values, b.change) ? std::pow(a.modulus, b.values.lower) : HUGE_VAL;
    default: return HUGE_VAL;
  }
}

double Smoothness::change(const Point& radii, Exempt exempt, bool with_misfits) {
  for (Node& node : nodes_) {
    if (node.operation == Operation::constant)
      node.change = 0;
    else if (node.operation == Operation::variable)
      node.change = node.leaf == symbol::region ? 0 : radii.at(static_cast<int>(node.leaf));
    else
      node.change = change_of(node, exempt) + (with_misfits ? node.misfit : 0);
    if (std::isnan(node.change)) node.change = HUGE_VAL;
    node.modulus = std::min(node.values.magnitude() + node.change, modulus_of(node));
    node.change = std::min(node.change, node.values.magnitude() + node.modulus);
  }
  return nodes_.back().change;
}

// The logarithm of the bound is convex in that of r (Hadamard's three circles), so the search goes downhill.
double Smoothness::distance(const Point& extent, int terms, Exempt exempt, double enough) {
  const auto bound = [&](int k) {
    const double ratio = radii_over_extent.at(k);
    const double moved = change({ratio * extent[0], ratio * extent[1], ratio * extent[2]}, exempt, false);
    return std::isfinite(moved) ? 2 * moved / std::pow(4 * ratio, terms) : HUGE_VAL;
  };
  double least = bound(first_radius);
  for (const int step : {1, -1}) {
    const double before = least;
    if (step > 0 && !std::isfinite(least)) continue;
    for (int k = first_radius + step; k >= 0 && k < count(radii_over_extent) && least > enough; k += step) {
      const double next = bound(k);
      if (next > least) break;
      least = next;
    }
    if (least < before) break;
  }
  return least;
}

double Smoothness::distance_of_tables() {
  if (std::ranges::all_of(nodes_, [](const Node& node) { return node.misfit == 0; })) return 0;
  return change({}, {true, true, true}, true);
}

double Smoothness::value(const Point& point, int region) {
  return enclose({{{point[0], point[0]}, {point[1], point[1]}, {point[2], point[2]}}},
                 {1.0 * region, 1.0 * region})
      .middle();
}

// Branch and bound, which halves the box with the largest bound; of equal ones, the smallest.
double Smoothness::largest() {
  if (largest_) return *largest_;
  largest_ = 0;
  const auto has_no_intervals = [](const Node& node) {
    return node.table && !std::isfinite(node.table->enclose({}).width());
  };
  if (std::ranges::any_of(nodes_, has_no_intervals) || !std::isfinite(enclose(domain_, {}).magnitude()))
    return 0;
  std::multimap<std::pair<double, int>, IntervalBox> boxes = {{{0, 0}, domain_}};
  for (int k = 0; k < halvings_for_largest; ++k) {
    const auto best = boxes.extract(std::prev(boxes.end()));
    const IntervalBox& box = best.mapped();
    int axis = 0;
    IntervalBox centre;
    const auto length = [&](int d) { return coordinates_[d] ? box[d].width() : 0; };
    for (int d = 0; d < 3; ++d) {
      if (length(d) > length(axis)) axis = d;
      centre[d] = {box[d].middle(), box[d].middle()};
    }
    if (const double size = enclose(centre, {}).magnitude(); std::isfinite(size))
      largest_ = std::max(*largest_, size);
    for (const IntervalBox& half : halves_of(box, axis))
      boxes.emplace(std::pair(enclose(half, {}).magnitude(), best.key().second + 1), half);
  }
  return *largest_;
}

}  // namespace lsfem::detail
