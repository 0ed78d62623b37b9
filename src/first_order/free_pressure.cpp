#include "first_order/free_pressure.hpp"

#include "base/error.hpp"
#include "first_order/policy.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::first_order {
namespace {

/// Whether anything changes if the identity is added to the tensor that starts at a block.
bool determines_pressure(const System& system, int first) {
  const Mesh& mesh = system.domain->mesh;
  const Space space(mesh, system.domain->topology, {Family::lagrange}, {1});
  Sampler sampler(space, rules_of(finer_rule(space, 0)));
  const auto exceeds_rounding = [&](const Expression& change, const Expression& terms, const Sides& sides) {
    const Expression test = system.fields.pull_back(abs(change) - policy::negligible * terms);
    if (!jets_in(test, symbol::Role::state).empty()) return true;
    const std::vector<PlacedDatum> data = {{test, sides, true}};
    const Batching batching(*system.domain, data, 1);
    return sampler.range(batching.on(sides), test).most > 0;
  };
  const auto changes = [&](const Expression& residual, const Sides& sides) {
    Expression sum;
    Expression terms;
    for (int d = 0; d < mesh.dimension; ++d) {
      const Expression slope = derivative(residual, physical::Jet{first + d, true, 1 + d}.number());
      sum += slope;
      terms += abs(slope);
    }
    return !sum.is(0) && exceeds_rounding(sum, terms, sides);
  };
  for (const System::Fixed& part : system.fixed) {
    const int row = part.block - first;
    if (row >= 0 && row < mesh.dimension && exceeds_rounding(physical::normal(row), 1, part.data.sides))
      return true;
  }
  for (const System::Equation& equation : system.equations) {
    if (equation.vector == first) continue;  // of the shear alone
    for (const Expression& residual : equation.residuals) {
      if (changes(residual, equation.sides)) return true;
    }
  }
  return std::ranges::any_of(system.pins, [&](const System::Pin& pin) { return changes(pin.residual, {}); });
}

}  // namespace

void refuse_free_pressure(const System& system) {
  for (const Fields::Description& field : system.fields.descriptions()) {
    if (!field.is_tensor || system.domain->mesh.codimension > 0 ||
        determines_pressure(system, field.first_block))
      continue;
    throw input_error(
        "any uniform pressure can be added to the {}, as in an incompressible body that is held on all "
        "sides; {}",
        field.name,
        system.condition_names.contains("displacement")
            ? "free a side, or give the true Poisson ratio, which is below 0.5"
            : "give a traction somewhere, or the level with fix_mean()");
  }
}

}  // namespace lsfem::detail::first_order
