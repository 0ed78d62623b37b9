// Nonlinear diffusion and transport. The example has a known solution.
#pragma once

#include <lsfem/lsfem.hpp>

namespace problems::transport {

inline void pose(lsfem::System& system) {
  const lsfem::Scalar u = system.scalar("u");
  system.convection_diffusion(u, {.velocity = system.vector_option("velocity", u),
                                  .reaction = system.option("reaction", u),
                                  .source = system.option("source", u),
                                  .capacity = system.uses_capacity() ? system.option("capacity", u) : 1,
                                  .tensor = system.tensor_option("diffusion", u)});
}

inline lsfem::Program program() {
  return {.name = "lsfem-transport",
          .description = "-div(mu(u) grad u) + b(u) . grad u + sigma(u) u = f(u)",
          .kind = lsfem::Program::Kind::nonlinear_convection_diffusion,
          .options = {{"diffusion", "1", "mu; a list for a tensor"},
                      {"velocity", "0", "b, as a list"},
                      {"reaction", "0", "sigma"},
                      {"source", "0", "f"},
                      {"capacity", "1", "c of the term c du/dt, with -time_end or -modes"}},
          .example = "-exact 'exp(x)*sin(pi*y)' -velocity 'u,u^2'"};
}

}  // namespace problems::transport
