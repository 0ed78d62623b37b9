#include "api/embedding.hpp"

#include "api/state.hpp"
#include "io/summary.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {

std::vector<NamedQuantity> quantities_of(const Solution& solution) {
  const SolutionState& state = *Access::state(solution);
  std::vector<NamedQuantity> all;
  const Fields& fields = state.result.fields;
  const int dimension = state.result.domain().mesh.space_dimension();
  for (const Fields::Output& output : fields.outputs()) {
    std::vector<Scalar> components(integer_power(3, output.rank));
    for (int row = 0; row < (output.rank == 2 ? dimension : 1); ++row) {
      // As the system gave it, a field in H(div) has three components, without which it has no divergence.
      const auto jets = physical::jets_in(output.components[row * dimension]);
      const bool is_flux = !output.is_derived && jets[0].is_flux;
      for (int d = 0; d < (is_flux ? 3 : std::min(dimension, count(output.components))); ++d)
        components[3 * row + d] =
            Access::scalar(is_flux ? physical::Jet{jets[0].block, true, 1 + d}.variable()
                                   : output.components[row * dimension + d],
                           state.system.id);
    }
    if (output.rank == 2 && count(output.components) > dimension * dimension)
      components[8] = Access::scalar(output.components.back(), state.system.id);
    all.push_back({output.name, output.rank, std::move(components)});
  }
  return all;
}

std::string summary_of(const Solution& solution) {
  return summary_json({Access::state(solution)->result.run});
}

bool is_shared(const Solution& solution) { return Access::state(solution).use_count() > 1; }

int dimension_of_solutions(const Scalar& quantity) {
  const std::vector<SolutionLeaf>& leaves = Access::of(quantity).leaves;
  return leaves.empty() ? 0 : leaves[0].solution->result.domain().mesh.space_dimension();
}

lsfem::System same_system(const lsfem::System& system) {
  return Access::make<lsfem::System>(Access::state(system));
}

MPI_Comm communicator_of(const lsfem::Session& session) {
  return Access::state(session)->communicator().handle();
}

void refuse_untimely_call() { check_call(); }

void end_sessions() { Session::end_petsc(); }

}  // namespace lsfem::detail
