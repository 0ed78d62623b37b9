// Linear diffusion, convection and reaction. The example has a known solution in a rotating flow.
#include <lsfem/lsfem.hpp>

int main(int argc, char** argv) {
  const lsfem::Program program = {.name = "lsfem-dcr",
                                  .description = "-div(mu grad u) + b . grad u + sigma u = f",
                                  .example = "-exact 'exp(x)*sin(pi*y)' -velocity '2*y,-x' -reaction 3"};
  return lsfem::run(argc, argv, program, lsfem::BuiltIn::dcr);
}
