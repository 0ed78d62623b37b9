#include "time/path.hpp"

#include <deque>

#include "cut_cell/cut_rules.hpp"
#include "expression/symbols.hpp"
#include "expression/tabulated.hpp"
#include "time/policy.hpp"

namespace lsfem::detail {
namespace {

/// How an expression depends on the fields.
enum class Dependence { none, linear, polynomial, other };
using Dependences = std::map<const void*, Dependence>;

// A factor with features in space stays an argument of its own, for it may vanish at all ordinary quadrature
// points. A table without bounds can only be taken as linear.
Dependence dependence_of(const Expression& node, const Dependences& known) {
  if (node.operation() == Operation::variable)
    return symbol::is_jet(symbol::Role::state, static_cast<int>(node.leaf())) ? Dependence::linear
                                                                              : Dependence::none;
  std::array<Dependence, 3> of{};
  for (int k = 0; k < arity(node.operation()); ++k) of[k] = known.at(node.argument(k).identity());
  const Dependence most = std::ranges::max(of);
  if (most == Dependence::none) return most;
  switch (node.operation()) {
    case Operation::negate:
    case Operation::add:
    case Operation::subtract: return most;
    case Operation::multiply: {
      const int factor = of[0] == Dependence::none ? 0 : 1;
      const bool is_scaling = of[factor] == Dependence::none && !has_features(node.argument(factor));
      return is_scaling ? most : std::max(most, Dependence::polynomial);
    }
    case Operation::divide: return of[1] == Dependence::none ? most : Dependence::other;
    case Operation::select:
      return of[0] == Dependence::none ? std::max(most, Dependence::polynomial) : Dependence::other;
    case Operation::look_up:
      return std::isfinite(node.table()->enclose({}).width()) && of[1] == Dependence::none &&
                     of[2] == Dependence::none
                 ? Dependence::other
                 : Dependence::linear;
    default: return Dependence::other;
  }
}

/// Linear summands have no distance from their chord.
Expression without_linear_summands(const Expression& term, const Dependences& known) {
  if (known.at(term.identity()) <= Dependence::linear) return 0;
  const Operation operation = term.operation();
  if (operation != Operation::add && operation != Operation::subtract && operation != Operation::negate)
    return term;
  return term.with({without_linear_summands(term.argument(0), known),
                    operation == Operation::negate ? 0 : without_linear_summands(term.argument(1), known),
                    0});
}

Dependences dependences_in(const Expression& term) {
  Dependences known;
  for (const Expression& node : nodes_of(term)) known[node.identity()] = dependence_of(node, known);
  return known;
}

bool is_piecewise_constant(const Expression& node) {
  return is_step(node) || (node.table() && !node.table()->slope(0));
}

}  // namespace

Path::Path(const Expression& term) {
  const Expression curved = without_linear_summands(term, dependences_in(term));
  const Dependences known = dependences_in(curved);
  is_polynomial_ = known.at(curved.identity()) != Dependence::other;
  std::map<const void*, Expression> images;
  const std::function<Expression(const Expression&)> image_of = [&](const Expression& node) {
    if (node.constant()) return node;
    if (const auto found = images.find(node.identity()); found != images.end()) return found->second;
    if (const Dependence dependence = known.at(node.identity()); dependence <= Dependence::linear) {
      const auto same = std::ranges::find_if(
          arguments_, [&](const Argument& other) { return are_alike(other.value, node); });
      const auto number = static_cast<int>(same - arguments_.begin());
      if (same == arguments_.end()) arguments_.push_back({node, dependence == Dependence::linear});
      return images[node.identity()] = Expression::variable(number);
    }
    std::array<Expression, 3> parts;
    for (int k = 0; k < arity(node.operation()); ++k) parts[k] = image_of(node.argument(k));
    return images[node.identity()] = node.with(parts);
  };
  const Expression image = image_of(curved);
  std::vector<Expression> outputs = {image};
  for (int k = 0; k < count(arguments_); ++k) outputs.push_back(derivative(image, k));
  std::ranges::copy_if(nodes_of(image), std::back_inserter(outputs), is_piecewise_constant);
  program_ = Program(outputs);
  values_.resize(arguments_.size());
  changes_.resize(arguments_.size());
}

// A continuous function whose slope varies by w over a length of 1 stays within w / 4 of its chord.
Path::Enclosure Path::enclose(std::span<const Interval> values, std::span<const double> changes) {
  const std::span<const Interval> outputs = program_.enclose(values);
  Enclosure result = {outputs[0], 0, 0};
  for (int k = 0; k < count(changes); ++k) {
    if (changes[k] == 0) continue;
    result.bend += outputs[1 + k].width() * std::abs(changes[k]) / 4;
    result.slope += outputs[1 + k].middle() * changes[k];
  }
  const auto may_jump = [](const Interval& part) { return part.width() > 0; };
  if (std::isnan(result.bend) || std::ranges::any_of(outputs.subspan(1 + changes.size()), may_jump))
    result.bend = HUGE_VAL;
  return result;
}

// If g is convex or concave, or has one kink or jump, its distance from the chord is at most what either
// end's slope differs from the chord's. The step's own error estimate sees that much. But a step that goes
// from one flank of a peak to the other has passed what might have stopped it, whatever the estimate allows.
bool Path::strays(std::span<const double> from, std::span<const double> to, const Leeway& leeway) {
  std::ranges::transform(to, from, changes_.begin(), std::minus());
  const auto on = [&](double begin, double end) {
    for (int k = 0; k < count(values_); ++k) {
      const double a = from[k] + begin * changes_[k];
      const double b = from[k] + end * changes_[k];
      values_[k] = {std::min(a, b), std::max(a, b)};
    }
    return enclose(values_, changes_);
  };
  const Enclosure whole = on(0, 1);
  if (whole.bend <= 2 * std::min({leeway.unseen, leeway.turn, leeway.most})) return false;
  const Enclosure first = on(0, 0);
  const Enclosure last = on(1, 1);
  const double rise = last.value.middle() - first.value.middle();
  if (!std::isfinite(rise)) return false;
  const double predicted = std::fmin(std::fmin(std::abs(first.slope - rise), std::abs(last.slope - rise)),
                                     std::abs(rise) + leeway.turn);
  const double limit = std::min(policy::prediction_factor * predicted + leeway.unseen, leeway.most);
  if (whole.bend <= 2 * std::min(limit, leeway.turn)) return false;

  const auto chord = [&](double s) { return first.value.middle() + s * rise; };
  // How far these values lie from the chord between a and b, and beyond both ends of the whole chord.
  const auto distance = [&](const Interval& values, double a, double b) {
    return std::max(values.upper - std::min(chord(a), chord(b)), std::max(chord(a), chord(b)) - values.lower);
  };
  const auto beyond = [&](const Interval& values) { return distance(values, 0, 1) - std::abs(rise); };
  struct End {
    double s;
    double distance;
  };
  std::deque<std::pair<End, End>> pieces = {{{0, 0}, {1, 0}}};
  for (int work = 0; !pieces.empty() && work < policy::most_path_pieces; ++work) {
    const auto [a, b] = pieces.front();
    pieces.pop_front();
    const Enclosure piece = work == 0 ? whole : on(a.s, b.s);
    const double bound = std::min(std::max(a.distance, b.distance) + piece.bend * (b.s - a.s),
                                  distance(piece.value, a.s, b.s));
    const bool is_clear = bound <= 2 * limit && std::min(bound, beyond(piece.value)) <= 2 * leeway.turn;
    if (is_clear || b.s - a.s < policy::shortest_step) continue;
    const double s = (a.s + b.s) / 2;
    const Interval value = on(s, s).value;
    const End middle = {s, std::abs(value.middle() - chord(s))};
    if (std::isnan(middle.distance)) continue;
    if (middle.distance > limit || beyond({value.middle(), value.middle()}) > leeway.turn) return true;
    pieces.insert(pieces.end(), {{a, middle}, {middle, b}});
  }
  return false;
}

}  // namespace lsfem::detail
