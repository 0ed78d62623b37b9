// Poisson's equation, with any positive diffusion. The example is the torsion of a square bar.
#pragma once

#include <lsfem/lsfem.hpp>

namespace problems::poisson {

inline void pose(lsfem::System& system) {
  const lsfem::Scalar u = system.scalar("u");
  system.convection_diffusion(u, {.source = system.option("source"),
                                  .capacity = system.uses_capacity() ? system.option("capacity") : 1,
                                  .tensor = system.tensor_option("diffusion")});
}

inline lsfem::Program program() {
  return {.name = "lsfem-poisson",
          .description = "-div(mu grad u) = f",
          .kind = lsfem::Program::Kind::convection_diffusion,
          .options = {{"diffusion", "1", "mu; a list for a tensor"},
                      {"source", "0", "f"},
                      {"capacity", "1", "c of the term c du/dt, with -time_end or -modes"}},
          .example = "-source 1 -cells 4,4 -degree 8 -probe 0.5,0.5"};
}

}  // namespace problems::poisson
