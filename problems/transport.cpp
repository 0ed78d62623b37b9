// Nonlinear diffusion and transport. The example has a known solution.
#include <lsfem/lsfem.hpp>

int main(int argc, char** argv) {
  const lsfem::Program program = {.name = "lsfem-transport",
                                  .description = "-div(mu(u) grad u) + b(u) . grad u + sigma(u) u = f(u)",
                                  .example = "-exact 'exp(x)*sin(pi*y)' -velocity 'u,u^2'"};
  return lsfem::run(argc, argv, program, lsfem::BuiltIn::transport);
}
