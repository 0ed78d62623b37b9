#include "support/transport.hpp"

#include "cli/driver.hpp"

namespace lsfem::detail::testing {

Driver transport() {
  const lsfem::Program program = {
      .kind = lsfem::Program::Kind::nonlinear_convection_diffusion,
      .options = {
          {"diffusion", "1"}, {"velocity", "0"}, {"reaction", "0"}, {"source", "0"}, {"capacity", "1"}}};
  return driver_for(program, [](System& system) {
    const Scalar u = system.scalar("u");
    system.convection_diffusion(
        u, {1, system.vector_option("velocity", u), system.option("reaction", u), system.option("source", u),
            system.is_transient() ? system.option("capacity", u) : 1, system.tensor_option("diffusion", u)});
  });
}

}  // namespace lsfem::detail::testing
