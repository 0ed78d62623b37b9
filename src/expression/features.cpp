#include "expression/features.hpp"

#include <set>

#include "base/error.hpp"
#include "expression/program.hpp"
#include "expression/symbols.hpp"
#include "expression/tabulated.hpp"

namespace lsfem::detail {
namespace {

using Levels = std::vector<Feature::Level>;

/// A test with more cases than 2 to this power is left with its kinks, which cost many more boxes.
constexpr int most_branchings = 5;
/// A denominator is graded by factors of 4: down to rounding if it is positive, and else to a millionth.
constexpr int peak_gradings = 26;
constexpr int singular_gradings = 10;
/// Of a positive denominator's largest value over its least: below it, there is no peak.
constexpr double least_pole_height = 16;
/// Faint levels go on for so many steps, so that a peak can be narrow for the rule of any degree.
constexpr int all_steps = 60;
/// From this exponent, a power is a peak like an exponential.
constexpr double steep_exponent = 16;

/// Each jump of a floor is a case of its own, and costs time in proportion to their number.
constexpr double most_floor_jumps = 1e4;

/// For exp: 1.3 standard deviations of a Gaussian apart, down to 1e-12 of its top; and above it by fours.
Levels exponent_levels(const Interval& range) {
  Levels levels;
  for (int k = 1; k <= all_steps; ++k) {
    const double depth = std::pow(1.33 * k - 0.56, 2) / 2;
    levels.push_back({std::min(0.0, range.upper) - depth, depth > 28});
    levels.push_back({4.0 * k});
  }
  return levels;
}

/// For tanh and its kin, which change by 1e-8 beyond 9.
Levels step_levels() {
  Levels levels;
  for (int k = 1; k <= all_steps; ++k) {
    for (const double sign : {-1.0, 1.0}) levels.push_back({sign * k * (0.35 + 0.5 * k), k > 4});
  }
  return levels;
}

Levels graded_levels(double largest, int gradings) {
  Levels levels;
  for (int k = 1; k <= gradings; ++k) {
    for (const double sign : {-1.0, 1.0}) levels.push_back({std::ldexp(sign * largest, -2 * k)});
  }
  return levels;
}

/// The smooth expressions that a node chooses between.
std::vector<Expression> branches_of(const Expression& node) {
  switch (node.operation()) {
    case Operation::abs: return {node.argument(0), -node.argument(0)};
    case Operation::sign: return {-1, 1};
    case Operation::min:
    case Operation::max: return {node.argument(0), node.argument(1)};
    case Operation::less:
    case Operation::less_equal: return {0, 1};
    case Operation::select: return {node.argument(1), node.argument(2)};
    default: return {};
  }
}

/// If `node` is a simple function of one argument: the values of that argument at which it equals `level`.
/// Some may not be finite.
std::optional<std::vector<double>> preimages(const Expression& node, double level) {
  const auto both = [](double value) { return std::vector{-value, value}; };
  if (node.operation() == Operation::negate) return {{-level}};
  if (node.operation() == Operation::abs) return both(level < 0 ? NAN : level);
  if (node.operation() == Operation::sqrt) return {{level < 0 ? NAN : level * level}};
  if (node.operation() == Operation::exp) return {{std::log(level)}};
  if (arity(node.operation()) != 2) return std::nullopt;
  const auto first = node.argument(0).constant();
  const auto second = node.argument(1).constant();
  if (node.operation() == Operation::multiply && are_alike(node.argument(0), node.argument(1)))
    return both(std::sqrt(level));
  if (!first && !second) return std::nullopt;
  const double other = first.value_or(second.value_or(0));
  switch (node.operation()) {
    case Operation::add: return {{level - other}};
    case Operation::subtract: return {{first ? other - level : level + other}};
    case Operation::multiply: return {{level / other}};
    case Operation::divide: return {{first ? other / level : level * other}};
    case Operation::power:
      if (first) return {{std::log(level) / std::log(other)}};
      return both(std::pow(std::abs(level), 1 / other));
    default: return std::nullopt;
  }
}

/// Whether an angle stands only in the sines and cosines of its whole multiples.
bool is_periodic_in(const Expression& function, const Expression& angle) {
  const Expression named = rebuilt(function, [&](const Expression& node, const Expression& image) {
    if (node.operation() == Operation::atan2 && are_alike(node, angle))
      return Expression::variable(symbol::unknown);
    if (node.operation() != Operation::sin && node.operation() != Operation::cos) return image;
    const double multiple = derivative(image.argument(0), symbol::unknown).constant().value_or(NAN);
    return multiple == std::round(multiple) ? node : image;
  });
  return !depends_on(named, symbol::unknown);
}

class FeatureFinder {
 public:
  FeatureFinder(const Expression& owner, const std::array<Interval, 3>& bounds, const Interval& regions,
                bool is_load, std::vector<Feature>& features)
      : owner_(owner), is_load_(is_load), features_(features), variables_(symbol::region + 1) {
    std::ranges::copy(bounds, variables_.begin());
    variables_[symbol::region] = regions;
  }

  /// Within a test, only its own switch matters.
  void visit(const Expression& node) {
    if (arity(node.operation()) == 0 || !visited_.insert(node.identity()).second) return;
    add_switch(node);
    if (is_test(node)) return;
    add_peak(node);
    for (int k = 0; k < arity(node.operation()); ++k) visit(node.argument(k));
  }

 private:
  [[nodiscard]] Interval range(const Expression& expression) const {
    return Program({expression}).enclose(variables_)[0];
  }

  /// The values that a floor may have.
  [[nodiscard]] Levels whole_values(const Expression& node) const {
    const Interval values = range(node);
    const double lowest = std::round(values.lower);
    const double jumps = std::round(values.upper) - lowest;
    if (!(jumps <= most_floor_jumps))
      throw input_error(
          "floor or mod may jump more than {:g} times, which is too often to follow; use the mean",
          most_floor_jumps);
    Levels levels;
    for (int k = 0; k <= jumps; ++k) levels.push_back({lowest + k});
    return levels;
  }

  [[nodiscard]] std::vector<Expression> cases_of(const Expression& node) const {
    if (node.operation() != Operation::floor) return branches_of(node);
    std::vector<Expression> cases;
    for (const Feature::Level& level : whole_values(node)) cases.emplace_back(level.value);
    return cases;
  }

  void add_switch(const Expression& node) {
    const Operation operation = node.operation();
    if (operation == Operation::floor && holds_position(node))
      add(node.argument(0), whole_values(node), false);
    if (operation == Operation::look_up) {
      Levels kinks;
      for (const auto& [place, is_minor] : node.table()->kinks()) kinks.push_back({place, false, is_minor});
      add(node.argument(0), kinks, false);
    }
    if (operation == Operation::atan2 && range(node.argument(1)).lower < 0 && !is_periodic_in(owner_, node))
      add(node.argument(0), {{0}}, false);  // the branch cut
    if (operation == Operation::abs || operation == Operation::sign) add(node.argument(0), {{0}}, false);
    if (is_test(node) || operation == Operation::min || operation == Operation::max)
      add(node.argument(0) - node.argument(1), {{0}}, false);
  }

  void add_peak(const Expression& node) {
    const Expression& a = node.argument(0);
    switch (node.operation()) {
      case Operation::exp: return add(a, exponent_levels(range(a)), true);
      case Operation::tanh:
      case Operation::erf:
      case Operation::sinh:
      case Operation::cosh: return add(a, step_levels(), true);
      case Operation::atan:
        return add(a, graded_levels(std::ldexp(1, 2 * peak_gradings), peak_gradings + 1), true);
      case Operation::log: return add_pole(a);
      case Operation::divide: return add_pole(node.argument(1), a);
      case Operation::power: break;
      default: return;
    }
    const auto exponent = node.argument(1).constant();
    if (exponent && *exponent < 0) add_pole(a);
    if (a.constant() || exponent.value_or(0) >= steep_exponent) {
      Levels levels = exponent_levels({std::log(range(node).magnitude()), std::log(range(node).magnitude())});
      for (Feature::Level& level : levels) level.value = std::exp(level.value);
      add(node, levels, true);
    }
  }

  // Where terms cancel, as in 1 / x - 1 / sin(x), the owner's enclosure has no bound on either side.
  void add_pole(const Expression& denominator, const Expression& numerator = 1) {
    if (!holds_position(denominator)) return;
    const Interval values = range(denominator);
    if (!std::isfinite(values.magnitude())) return;
    if (!values.holds(0)) {
      Levels levels = graded_levels(values.magnitude(), peak_gradings);
      for (const double above : {1.2, 2.0})
        levels.push_back({std::copysign(above * values.mignitude(), values.lower)});  // the top of the peak
      if (values.magnitude() > least_pole_height * values.mignitude()) add(denominator, levels, true);
      return;
    }
    if (!is_load_ || range(numerator).holds(0)) return;
    const Interval whole = range(owner_);
    if (!std::isfinite(whole.lower) && !std::isfinite(whole.upper)) return;
    const int known = count(features_);
    add(denominator, graded_levels(values.magnitude(), singular_gradings), true);
    for (int k = known; k < count(features_); ++k) features_[k].is_singular = true;
  }

  /// Makes the function as simple as it can: |x - 1| at the level 2 is x at -1 and 3.
  void add(const Expression& function, const Levels& levels, bool is_peak, int branchings = 0) {
    if (!holds_position(function)) return;
    if (preimages(function, 1)) {
      Levels inner;
      for (const auto& [level, is_faint, is_minor] : levels) {
        for (const double value : preimages(function, level).value_or(std::vector<double>())) {
          if (std::isfinite(value)) inner.push_back({value, is_faint, is_minor});
        }
      }
      return add(function.argument(function.argument(0).constant() ? 1 : 0), inner, is_peak, branchings);
    }
    if (function.operation() == Operation::atan2 && !is_peak) {  // rays, and the branch cut
      for (const auto& [angle, is_faint, is_minor] : levels)
        add(std::cos(angle) * function.argument(0) - std::sin(angle) * function.argument(1), {{0}}, false);
      return add(function.argument(0), {{0}}, false);
    }
    const std::vector<Expression> nodes = nodes_of(function);
    const auto choice = std::find_if(nodes.rbegin(), nodes.rend(), [](const Expression& node) {
      return is_step(node) || !branches_of(node).empty();
    });
    if (choice == nodes.rend() || branchings == most_branchings) return record(function, levels, is_peak);
    if (choice->operation() == Operation::select) visit(choice->argument(0));
    if (is_step(*choice)) visit(*choice);
    for (const Expression& branch : cases_of(*choice))
      add(rebuilt(function,
                  [&](const Expression& node, const Expression& image) {
                    return node.identity() == choice->identity() ? branch : image;
                  }),
          levels, is_peak, branchings + 1);
  }

  void record(const Expression& function, Levels levels, bool is_peak) {
    const Interval values = range(function);
    std::erase_if(levels, [&](const Feature::Level& level) {
      return !(values.lower < level.value && level.value < values.upper);
    });
    if (std::ranges::all_of(levels, &Feature::Level::is_faint)) return;
    const auto drop_repeats = [](Levels& list) {
      list.erase(std::unique(list.begin(), list.end()), list.end());
    };
    std::ranges::sort(levels, {}, &Feature::Level::value);
    drop_repeats(levels);
    const auto known = std::ranges::find_if(features_, [&](const Feature& other) {
      return other.is_peak == is_peak && (!is_peak || other.levels == levels) &&
             are_alike(other.function, function);
    });
    if (known == features_.end()) return features_.push_back({function, levels, is_peak, false, {owner_}});
    const auto added = known->levels.insert(known->levels.end(), levels.begin(), levels.end());
    std::ranges::inplace_merge(known->levels, added, {}, &Feature::Level::value);
    drop_repeats(known->levels);
    if (known->owners.back().identity() != owner_.identity()) known->owners.push_back(owner_);
  }

  Expression owner_;
  bool is_load_;
  std::vector<Feature>& features_;
  std::vector<Interval> variables_;
  std::set<const void*> visited_;
};

}  // namespace

std::vector<Expression> parts_in_space(const Expression& datum,
                                       const std::function<bool(const Expression&)>& is_known) {
  std::vector<Expression> parts;
  if (!holds_position(datum)) return parts;
  std::set<const void*> mixed;
  std::set<const void*> done;
  const auto add = [&](const Expression& part) {
    if (!mixed.contains(part.identity()) && done.insert(part.identity()).second && holds_position(part))
      parts.push_back(part);
  };
  for (const Expression& node : nodes_of(datum)) {
    bool is_mixed = node.operation() == Operation::call ||
                    (node.operation() == Operation::variable && node.leaf() > symbol::coordinate(2) &&
                     node.leaf() != symbol::region);
    for (int k = 0; k < arity(node.operation()); ++k) is_mixed |= mixed.contains(node.argument(k).identity());
    if (!is_mixed && is_known(node)) continue;
    mixed.insert(node.identity());
    for (int k = 0; k < arity(node.operation()); ++k) add(node.argument(k));
  }
  add(datum);
  return parts;
}

bool has_enclosure(const Expression& node) {
  return !node.table() || std::isfinite(node.table()->enclose({}).width());
}

void add_features(const Expression& datum, const std::array<Interval, 3>& bounds, bool is_load,
                  std::vector<Feature>& features, const Interval& regions) {
  for (const Expression& owner : parts_in_space(datum, has_enclosure))
    FeatureFinder(owner, bounds, regions, is_load, features).visit(owner);
}

}  // namespace lsfem::detail
