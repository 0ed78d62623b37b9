// Poisson's equation, with any positive diffusion. The example is the torsion of a square bar.
#include "app/driver.hpp"

int main(int argc, char** argv) {
  return lsfem::run_driver(
      {.name = "lsfem-poisson",
       .equation = "-div(mu grad u) = f",
       .kind = lsfem::Driver::Kind::diffusion,
       .example = {"-source", "1", "-cells", "4,4", "-degree", "8", "-probe", "0.5,0.5"}},
      argc, argv);
}
