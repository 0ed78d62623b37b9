#include "preconditioner/choice.hpp"

#include "preconditioner/multilevel.hpp"

namespace lsfem::detail {

PreconditionerChoice choose_preconditioner(const DiscreteSystem& system, const BoxModel& model) {
  const Space& space = system.space();
  const bool is_convective = !model.is_diffusive && !system.is_definite();
  const bool cycle_pays =
      Multilevel::beats_factorisation(system) &&
      (model.is_diffusive || (is_convective && space.mesh().dimension == 3 && !model.has_waves));
  const bool can_cycle = Multilevel::suits(system);
  if (FastDiagonalisation::suits(space) &&
      (model.is_close || !can_cycle || !(model.is_diffusive || cycle_pays)))
    return {[model](Jacobian& jacobian) { return std::make_unique<FastDiagonalisation>(jacobian, model); },
            model.is_close};
  if (!can_cycle) return {};
  return {
      [is_convective](Jacobian& jacobian) { return std::make_unique<Multilevel>(jacobian, is_convective); },
      cycle_pays};
}

}  // namespace lsfem::detail
