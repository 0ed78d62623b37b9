#include "solver/first_order.hpp"

#include <algorithm>

#include "system/physical.hpp"

namespace lsfem::detail {

bool FirstOrderSystem::is_nonlinear() const {
  for (const Equation& equation : equations) {
    for (const Expression& residual : equation.residuals) {
      if (!physical::is_affine(residual)) return true;
    }
    if (!physical::jets_in(equation.weight).empty()) return true;
  }
  return false;
}

bool FirstOrderSystem::is_fixed(int block) const {
  return std::ranges::count(fixed, block, &Fixed::block) > 0;
}

bool FirstOrderSystem::floats(int block) const {
  const auto holds_value = [&](const Expression& residual) {
    return depends_on(residual, physical::Jet{block, false, 0}.number());
  };
  return fields.blocks()[block] == Family::lagrange && !is_fixed(block) &&
         std::ranges::none_of(equations, [&](const Equation& equation) {
           return std::ranges::any_of(equation.residuals, holds_value);
         });
}

}  // namespace lsfem::detail
