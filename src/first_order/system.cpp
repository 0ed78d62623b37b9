#include "first_order/system.hpp"

#include "system/physical.hpp"

namespace lsfem::detail::first_order {

System System::bound(std::map<int, Expression> bindings) const {
  System result = *this;
  result.fields.bind(std::move(bindings));
  for (Equation& equation : result.equations) {
    for (Expression& residual : equation.residuals) residual = result.fields.bound(residual);
    equation.weight = result.fields.bound(equation.weight);
  }
  for (Fixed& part : result.fixed) part.data.value = result.fields.bound(part.data.value);
  for (Pin& pin : result.pins) pin.residual = result.fields.bound(pin.residual);
  return result;
}

bool System::is_nonlinear() const {
  for (const Equation& equation : equations) {
    if (!std::ranges::all_of(equation.residuals, physical::is_affine)) return true;
    if (!physical::jets_in(equation.weight).empty()) return true;
  }
  return std::ranges::any_of(pins, [](const Pin& pin) { return !physical::is_affine(pin.residual); });
}

bool System::floats(int block) const {
  const auto holds_value = [&](const Expression& residual) {
    return depends_on(residual, physical::Jet{block, false, 0}.number());
  };
  return fields.blocks()[block] == Family::lagrange && std::ranges::count(fixed, block, &Fixed::block) == 0 &&
         std::ranges::none_of(pins, holds_value, &Pin::residual) &&
         std::ranges::none_of(equations, [&](const Equation& equation) {
           return std::ranges::any_of(equation.residuals, holds_value);
         });
}

}  // namespace lsfem::detail::first_order
