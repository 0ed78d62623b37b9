#include "time/nonlinear_term.hpp"

#include "system/physical.hpp"

namespace lsfem::detail {

// An error in a residual with dt() moves that field by the error over the residual's slope in it. In any
// other residual, a relative error is taken as one in the change of each field. The curvature counts only in
// reactions and boundary laws, which are linear in all fluxes and derivatives.
Dynamics::Term nonlinear_term(const Expression& residual, const Sides& sides, const Fields& fields,
                              const std::set<int>& moving) {
  const std::vector<physical::Jet> jets = physical::jets_in(residual);
  const auto on_cell = [&](const Expression& quantity) {
    Expression result = fields.pull_back(quantity);
    for (const physical::Jet& jet : jets)
      result = substitute(result, jet.past(), frozen(fields.pull_back(jet.variable())));
    return result;
  };
  const auto change = [&](const Expression& value) { return on_cell(value) - frozen(on_cell(value)); };
  Dynamics::Term term = {on_cell(residual), {}, sides, 1};
  Expression size;
  for (const physical::Jet& jet : jets) {
    const Expression slope = derivative(residual, jet.number());
    const bool is_value = !jet.is_flux && !jet.is_derivative();
    size += abs(on_cell(slope) * (is_value ? change(jet.variable()) : on_cell(jet.variable())));
    if (!is_value && !physical::jets_in(slope).empty()) term.lasting = 0;
  }
  const bool has_rate = depends_on(residual, symbol::shift);
  for (const int field : moving) {
    Expression effect;
    for (const Expression& component : fields.components(fields.descriptions()[field])) {
      if (component.constant()) continue;
      const auto number = static_cast<int>(component.leaf());
      const Expression inertia = -on_cell(derivative(residual, symbol::total + number));
      if (!has_rate) effect += abs(change(component)) / size;
      if (inertia.is(0)) continue;
      const Expression stiffening = on_cell(derivative(residual, number)) / inertia;
      effect += 1 / (min(abs(inertia), frozen(abs(inertia))) * max(1, min(stiffening, frozen(stiffening))));
    }
    term.effects.push_back(effect);
  }
  return term;
}

}  // namespace lsfem::detail
