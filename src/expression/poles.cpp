#include "expression/poles.hpp"

#include <fmt/format.h>

#include <set>

#include "expression/symbols.hpp"

namespace lsfem::detail {
namespace {

class PoleFinder {
 public:
  explicit PoleFinder(int variable) : variable_(variable) {}

  void visit(const Expression& node, const Expression& guard) {
    const Operation operation = node.operation();
    if (arity(operation) == 0 || !visited_.emplace(node.identity(), guard.identity()).second) return;
    guards_.push_back(guard);  // keeps its identity
    const Expression& a = node.argument(0);
    if (operation == Operation::divide) add_factors(node.argument(1), a, guard);
    if (operation == Operation::power && node.argument(1).constant().value_or(0) < 0)
      add_factors(a, 1, guard);
    if (operation == Operation::tan) add_factors(cos(a), 1, guard);
    visit(a, guard);
    const bool chooses = operation == Operation::select;
    if (arity(operation) > 1) visit(node.argument(1), chooses ? select(a, guard, 0) : guard);
    if (arity(operation) > 2) visit(node.argument(2), chooses ? select(a, 0, guard) : guard);
  }

  std::vector<Pole> poles;

 private:
  void add_factors(const Expression& denominator, const Expression& numerator, const Expression& guard) {
    if (!depends_on(denominator, variable_)) return;
    if (denominator.operation() == Operation::multiply) {
      add_factors(denominator.argument(0), numerator, guard);
      if (denominator.argument(0).identity() != denominator.argument(1).identity())
        add_factors(denominator.argument(1), numerator, guard);
      return;
    }
    const auto slope = derivative(denominator, variable_).constant();
    const auto offset = substitute(denominator, variable_, 0).constant();
    const bool has_root = offset && (slope || *offset == 0);
    if (!has_root || !substitute(numerator, variable_, -*offset / slope.value_or(1)).is(0))
      poles.push_back({denominator, guard});
  }

  int variable_;
  std::set<std::pair<const void*, const void*>> visited_;
  std::vector<Expression> guards_;
};

/// Sums bind with 1, products with 2, and all else with 3.
std::string text_of(const Expression& node, int binding, int depth) {
  const Operation operation = node.operation();
  const auto part = [&](int k, int inner) { return text_of(node.argument(k), inner, depth - 1); };
  const auto joined = [&](const char* sign, int own, int left, int right) {
    return fmt::format(fmt::runtime(own < binding ? "({}{}{})" : "{}{}{}"), part(0, left), sign,
                       part(1, right));
  };
  if (operation == Operation::constant) return fmt::format("{:g}", node.leaf());
  if (operation == Operation::variable && node.leaf() <= symbol::unknown)
    return {"xyzu"[static_cast<int>(node.leaf())]};
  if (depth == 0) return "...";
  switch (operation) {
    case Operation::negate: return "-" + part(0, 3);
    case Operation::add: return joined(" + ", 1, 1, 1);
    case Operation::subtract: return joined(" - ", 1, 1, 2);
    case Operation::multiply: return joined(" ", 2, 2, 2);
    case Operation::divide: return joined(" / ", 2, 2, 3);
    case Operation::power: return joined("^", 3, 4, 4);
    case Operation::hold: return "(" + part(0, 0) + ")";
    default:
      if (arity(operation) != 1) return "...";
      return fmt::format("{}({})",
                         function_names[static_cast<int>(operation) - static_cast<int>(Operation::abs)],
                         part(0, 0));
  }
}

}  // namespace

std::vector<Pole> poles_in(const Expression& expression, int variable) {
  PoleFinder finder(variable);
  if (depends_on(expression, variable)) finder.visit(expression, 1);
  return finder.poles;
}

std::string expression_text(const Expression& expression) {
  constexpr int most_depth = 5;
  return text_of(expression, 0, most_depth);
}

}  // namespace lsfem::detail
