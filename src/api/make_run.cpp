#include "api/make_run.hpp"

#include "api/lowering.hpp"
#include "api/system_run.hpp"
#include "app/equation_run.hpp"

namespace lsfem::detail {

std::unique_ptr<SingleRun> make_run(const SystemState& system, const Settings& settings, Driver::Kind kind,
                                    bool verifies) {
  if (system.convection_diffusion) {
    return std::make_unique<EquationRun>(system.setup(), lower_to_problem(system), settings,
                                         kind == Driver::Kind::nonlinear);
  }
  if (kind != Driver::Kind::system)
    throw input_error(
        "a program of this kind must call convection_diffusion(); else leave Program::kind out");
  return std::make_unique<SystemRun>(system, settings, verifies);
}

}  // namespace lsfem::detail
