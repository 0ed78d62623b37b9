// Linear diffusion, convection and reaction. The example has a known solution in a rotating flow.
#pragma once

#include <lsfem/lsfem.hpp>

namespace problems::dcr {

inline void pose(lsfem::System& system) {
  const lsfem::Scalar u = system.scalar("u");
  system.convection_diffusion(u, {.velocity = system.vector_option("velocity"),
                                  .reaction = system.option("reaction"),
                                  .source = system.option("source"),
                                  .capacity = system.uses_capacity() ? system.option("capacity") : 1,
                                  .tensor = system.tensor_option("diffusion")});
}

inline lsfem::Program program() {
  return {.name = "lsfem-dcr",
          .description = "-div(mu grad u) + b . grad u + sigma u = f",
          .kind = lsfem::Program::Kind::convection_diffusion,
          .options = {{"diffusion", "1", "mu; a list for a tensor"},
                      {"velocity", "0", "b, as a list"},
                      {"reaction", "0", "sigma"},
                      {"source", "0", "f"},
                      {"capacity", "1", "c of the term c du/dt, with -time_end or -modes"}},
          .example = "-exact 'exp(x)*sin(pi*y)' -velocity '2*y,-x' -reaction 3"};
}

}  // namespace problems::dcr
