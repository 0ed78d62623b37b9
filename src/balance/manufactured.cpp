#include "balance/manufactured.hpp"

#include "base/error.hpp"

namespace lsfem::detail::balance {

VectorExpression ManufacturedSolution::slope() const {
  const VectorExpression in_space = gradient(u_, mesh_.space_dimension());
  return mesh_.codimension > 0 ? map_.tangential(in_space) : in_space;
}

Expression ManufacturedSolution::source(const Equation& equation) const {
  if (holds_call(equation.diffusion.size()))
    throw input_error("{}: no source can be derived, for the program's diffusion has no derivative",
                      Setting::exact);
  const VectorExpression flow =
      equation.diffusion.transformed([&](const Expression& entry) { return at_solution(entry); }) * slope();
  const Expression derived =
      at_solution(dot(equation.velocity, slope()) + equation.reaction * u_ +
                  equation.capacity * derivative(u_, symbol::time)) -
      (mesh_.codimension > 0 ? map_.surface_divergence(flow) : divergence(flow, mesh_.radial));
  return holds_unknown(equation.source) ? derived + (equation.source - at_solution(equation.source))
                                        : derived;
}

Condition ManufacturedSolution::condition(const Equation& equation, Condition kind) const {
  if (kind.is_contact) return kind;
  if (kind.is_dirichlet) return {.value = u_};
  if (!holds_unknown(kind.value)) kind.value = 0;
  kind.value += at_solution(equation.diffusion.form(map_.normal, slope()) + kind.outflow());
  return kind;
}

}  // namespace lsfem::detail::balance
