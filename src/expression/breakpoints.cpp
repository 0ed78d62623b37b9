#include "expression/breakpoints.hpp"

#include "expression/program.hpp"
#include "expression/symbols.hpp"

namespace lsfem::detail {
namespace {

/// Enough for 100,000 roots, in about a second.
constexpr int most_enclosures = 2000000;
/// Of the range: a part this narrow is not halved again, as at a root that only touches its level.
constexpr double narrowest_part = 1e-13;

/// Bounds of an expression while one variable lies in an interval.
class Enclosure {
 public:
  Enclosure(const Expression& expression, int variable, const std::array<Interval, 3>& box = {})
      : program_({expression}), variable_(variable), variables_(symbol::region + 1) {
    std::ranges::copy(box, variables_.begin());
  }

  Interval operator()(const Interval& part) {
    variables_[variable_] = part;
    return program_.enclose(variables_)[0];
  }

 private:
  Program program_;
  int variable_;
  std::vector<Interval> variables_;
};

/// The places at which `test` changes. `may_change(part)` is false if it surely does not, and
/// `changes_once(part)` true if it does so at most once. Returns whether the search was completed.
bool find_changes(const Interval& range, const std::function<bool(double)>& test,
                  const std::function<bool(const Interval&)>& may_change,
                  const std::function<bool(const Interval&)>& changes_once, std::vector<double>& places) {
  std::vector<Interval> parts = {range};
  for (int work = 0; !parts.empty() && work < most_enclosures; ++work) {
    Interval part = parts.back();
    parts.pop_back();
    if (!may_change(part)) continue;
    const auto has_inside = [&] { return part.lower < part.middle() && part.middle() < part.upper; };
    if (has_inside() && part.width() > narrowest_part * range.width() && !changes_once(part)) {
      parts.insert(parts.end(), {{part.middle(), part.upper}, {part.lower, part.middle()}});
      continue;
    }
    const bool before = test(part.lower);
    if (before == test(part.upper)) continue;
    constexpr int most_halvings = 150;  // to rounding, unless the place is next to zero
    for (int k = 0; k < most_halvings && has_inside(); ++k)
      (test(part.middle()) == before ? part.lower : part.upper) = part.middle();
    places.push_back(part.upper);
  }
  return parts.empty();
}

void sort_out(std::vector<double>& places) {
  std::ranges::sort(places);
  places.erase(std::unique(places.begin(), places.end()), places.end());
}

/// With `variable` renamed, and the region and any earlier owner of the name as something unknown.
Expression renamed(const Expression& datum, int variable, int name, bool keeps_position) {
  return substitute(datum, [&](int number) -> std::optional<Expression> {
    if (number == variable) return Expression::variable(name);
    if (number != symbol::region && (keeps_position || number > symbol::coordinate(2))) return std::nullopt;
    return Expression::variable(symbol::given);
  });
}

}  // namespace

void Breakpoints::add(const Expression& datum, int variable, const Interval& range) {
  std::vector<Feature> features;
  add_features(renamed(datum, variable, 0, false), {range}, true, features);
  for (const Feature& feature : features) {
    Enclosure value(feature.function, 0);
    Enclosure slope(derivative(feature.function, 0), 0);
    std::vector<double>& places = feature.is_peak ? marks : switches;
    for (const Feature::Level& level : feature.levels) {
      if (level.is_faint) continue;
      if (feature.function.operation() == Operation::variable) {
        places.push_back(level.value);
        continue;
      }
      is_complete &= find_changes(
          range,
          [&](double at) {
            return value({at, at}).lower < level.value;
          },
          [&](const Interval& part) { return value(part).holds(level.value); },
          [&](const Interval& part) { return !slope(part).holds(0); }, places);
    }
  }
  sort_out(switches);
  sort_out(marks);
}

// The variable takes the place of the region, which features may depend on beside the position.
void Breakpoints::add_passages(const Expression& datum, int variable, const Interval& range,
                               const std::array<Interval, 3>& box) {
  if (!depends_on(datum, variable)) return;
  std::vector<Feature> features;
  add_features(renamed(datum, variable, symbol::region, true), box, true, features, range);
  for (const Feature& feature : features) {
    if (!depends_on(feature.function, symbol::region)) continue;
    has_moving_features = true;
    has_moving_switches |= !feature.is_peak;
    Enclosure value(feature.function, symbol::region, box);
    for (const Feature::Level& level : feature.levels) {
      if (level.is_faint) continue;
      // A gap between two passages may be missed, but steps that are sent into the first see what follows.
      const auto is_inside = [&](double at) { return value({at, at}).holds(level.value); };
      std::vector<double> places;
      find_changes(
          range, is_inside,
          [&](const Interval& part) {
            return value(part).holds(level.value) &&
                   !(is_inside(part.lower) && is_inside(part.middle()) && is_inside(part.upper));
          },
          [&](const Interval& part) { return part.width() < std::sqrt(narrowest_part) * range.width(); },
          places);
      for (int k = is_inside(range.lower) ? 1 : 0; k + 1 < count(places) && !feature.is_peak; k += 2) {
        if (places[k + 1] - places[k] < shortest_passage.width())
          shortest_passage = {places[k], places[k + 1]};
      }
      marks.insert(marks.end(), places.begin(), places.end());
    }
  }
  sort_out(marks);
}

}  // namespace lsfem::detail
