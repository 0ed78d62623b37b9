#include "system/physical.hpp"

#include <algorithm>
#include <set>

#include "base/error.hpp"

namespace lsfem::detail::physical {
namespace {

/// Physical jets borrow the numbers of two roles; the two kinds of expression never mix.
symbol::Role role_of(bool is_flux) { return is_flux ? symbol::Role::frozen : symbol::Role::test; }

Error beyond_divergence() {
  return input_error("a field in H(div) has no derivative but its divergence; for others, make it Space::h1");
}

/// With the fields in H(div) held constant.
Expression continuous_slope(const Expression& expression, int direction) {
  if (depends_on(expression, symbol::shift))
    throw input_error("dt() has no derivative in space; make it a field of its own, with an equation");
  if (holds_call(expression))
    throw input_error(
        "a function() has no derivative, nor has a stored field; give that as other data, or write the data "
        "with Scalars");
  if (depends_on(expression, symbol::reference_normal(0)) ||
      depends_on(expression, symbol::reference_normal(1)) ||
      depends_on(expression, symbol::reference_normal(2)))
    throw input_error("the normal has no derivative");
  Expression result =
      derivative(expression, symbol::coordinate(direction)) * Expression::variable(has_direction(direction));
  for (const Jet& jet : physical::jets_in(expression)) {
    if (jet.is_derivative())
      throw input_error(
          "the system must be of first order; make the inner derivative a field of its own, such as a flux");
    if (!jet.is_flux)
      result += derivative(expression, jet.number()) * Jet{jet.block, false, 1 + direction}.variable();
  }
  return result;
}

}  // namespace

int Jet::number() const { return symbol::jet(role_of(is_flux), 4 * block + index); }

Expression Jet::variable() const { return Expression::variable(number()); }

Expression normal(int direction) { return Expression::variable(symbol::reference_normal(direction)); }

std::optional<Jet> jet_of(int variable) {
  for (const bool is_flux : {false, true}) {
    const int place = variable - symbol::jet(role_of(is_flux), 0);
    if (symbol::is_jet(role_of(is_flux), variable)) return Jet{place / 4, is_flux, place % 4};
  }
  return std::nullopt;
}

std::vector<Jet> jets_in(const Expression& expression) {
  std::vector<Jet> jets;
  for (const int variable : variables(expression)) {
    if (const auto jet = jet_of(variable)) jets.push_back(*jet);
  }
  return jets;
}

Expression with_field(const Expression& data, int block) {
  return with_unknown_as(data, Jet{block, false, 0}.variable(), [&](symbol::Slope slope) {
    return Jet{block, false, 1 + slope.direction}.variable();
  });
}

VectorExpression gradient_along(const Expression& function) {
  VectorExpression result;
  for (int k = 0; k < 9; ++k)
    result[k / 3] +=
        Expression::variable(projector(k / 3, k % 3)) * derivative(function, symbol::coordinate(k % 3));
  return result;
}

bool is_affine(const Expression& expression) {
  const auto is_affine_at = [](const Expression& node) {
    const auto varies = [&](int k) { return !physical::jets_in(node.argument(k)).empty(); };
    switch (node.operation()) {
      case Operation::negate:
      case Operation::add:
      case Operation::subtract: return true;
      case Operation::multiply: return !varies(0) || !varies(1);
      case Operation::divide: return !varies(1);
      case Operation::select: return !varies(0);
      default: return arity(node.operation()) == 0 || physical::jets_in(node).empty();
    }
  };
  return std::ranges::all_of(nodes_of(expression), is_affine_at);
}

Expression slope(const Expression& expression, int direction) {
  Expression result = continuous_slope(expression, direction);
  if (std::ranges::any_of(physical::jets_in(expression), &Jet::is_flux)) throw beyond_divergence();
  return result;
}

Expression hoop(int direction) {
  return direction == 2 ? 0
                        : select(Expression::variable(is_radial(direction)),
                                 1 / Expression::variable(symbol::coordinate(direction)), 0);
}

Expression rate(const Expression& expression) {
  const std::vector<Jet> jets = physical::jets_in(expression);
  if (depends_on(expression, symbol::shift) || std::ranges::any_of(jets, &Jet::is_derivative))
    throw input_error(
        "the system must be of first order; make the derivative inside dt() a field of its own");
  Expression result = derivative(expression, symbol::time);
  for (const Jet& jet : jets) {
    const Expression exists = jet.is_flux ? Expression::variable(has_direction(jet.index - 1)) : 1;
    result += derivative(expression, jet.number()) * exists *
              (Expression::variable(symbol::shift) * (jet.variable() - Expression::variable(jet.past())));
  }
  return result;
}

// A field w in H(div) may enter as a w, for any scalar a that does not hold it.
Expression divergence(const VectorExpression& vector) {
  Expression result;
  for (int d = 0; d < 3; ++d) {
    const Expression continuous = substitute(vector[d], [](int number) {
      return jet_of(number).value_or(Jet()).is_flux ? std::optional<Expression>(0) : std::nullopt;
    });
    result += continuous_slope(vector[d], d) + hoop(d) * continuous;
  }
  std::set<int> blocks;
  for (const Jet& jet : physical::jets_in(square(vector))) {
    if (jet.is_flux) blocks.insert(jet.block);
  }
  for (const int block : blocks) {
    const auto factor = [&](int i, int j) { return derivative(vector[i], Jet{block, true, 1 + j}.number()); };
    for (int k = 0; k < 9; ++k) {
      if (!are_alike(factor(k / 3, k % 3), k / 3 == k % 3 ? factor(0, 0) : 0)) throw beyond_divergence();
    }
    result += factor(0, 0) * Jet{block, true, 0}.variable();
  }
  return result;
}

}  // namespace lsfem::detail::physical
