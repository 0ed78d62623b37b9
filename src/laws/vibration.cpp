#include "laws/vibration.hpp"

#include <numbers>

#include "base/error.hpp"
#include "laws/policy.hpp"
#include "study/eigenpairs.hpp"

namespace lsfem::detail::laws {

void find_frequencies(const Form& form, const Solver& solver, Result& result) {
  const LogStage stage("Frequencies");
  const System& system = form.system;
  const Law& law = system.laws[0];
  const auto problem = std::make_shared<DiscreteProblem>(
      result.domain(), system.fields.blocks(), result.problem->settings(), result.problem->console());
  problem->use(result.problem->batching().cut_rules());
  problem->constrain(solver.conditions(problem->settings()));
  const BatchesOn on = [&](const Sides& sides) { return problem->batching().on(sides); };
  const LocalVector state = result.state();
  // A free body needs a shift, which stays below the lowest eigenvalue of a beam of 100 : 1.
  constexpr double shift_share = 1e-4;
  const int rigid = solver.free_motions()[0];
  const double shift = rigid == 0
                           ? 0
                           : shift_share * result.integrate(law.stiffness(system.dimension()), {}) /
                                 result.integrate(law.capacity, {}) / std::pow(result.domain().length, 2);
  std::vector<Integral> integrals = form.integrals(system.fields, on);
  integrals[0].integrand.weak += shift * form.mass(on).integrand.weak;
  Equations equations = solver.equations(std::move(integrals), state);
  equations.iterates_slowly = true;  // dozens of solves pay for a factorisation
  problem->pose(std::move(equations));
  problem->solver().linearise(state, Linearisation::exact);
  DiscreteSystem inertia(problem->space(), problem->quadrature(), {form.mass(on)},
                         problem->system().constraints(), true);
  Jacobian mass(inertia);
  mass.linearise(state, Linearisation::exact);

  std::vector<Eigenpair> pairs = lowest_eigenpairs(problem->solver(), mass, system.frequencies);
  problem->release_solver();
  const Space& space = problem->space();
  for (int k = 0; k < count(pairs); ++k) {
    result.run.frequencies.push_back(
        k < rigid ? 0 : std::sqrt(std::max(0.0, pairs[k].value - shift)) / (2 * std::numbers::pi));
    const auto shape = std::make_shared<LocalVector>(std::move(pairs[k].vector));
    const auto own = std::span(*shape)
                         .first(space.block_begin(law.block + law.rows))
                         .subspan(space.block_begin(law.block));
    const double most = space.communicator().max(own.empty() ? 0 : std::ranges::max(own));
    const double least = space.communicator().min(own.empty() ? 0 : std::ranges::min(own));
    for (double& value : *shape) value /= most > -least ? most : least;
    Fields::Output output = {mode_name(k), {}, law.is_vector ? 1 : 0};
    for (int row = 0; row < law.rows; ++row)
      output.components.push_back(
          given({problem, &space}, shape, block_value(system.dimension(), law.block + row)));
    result.fields.add_output(std::move(output));
  }
}

}  // namespace lsfem::detail::laws
