// Nonlinear diffusion and transport. The example has a known solution.
#include "app/driver.hpp"

int main(int argc, char** argv) {
  return lsfem::run_driver({.name = "lsfem-transport",
                            .equation = "-div(mu(u) grad u) + b(u) . grad u + sigma(u) u = f(u)",

                            .kind = lsfem::Driver::Kind::nonlinear,
                            .example = {"-exact", "exp(x)*sin(pi*y)", "-velocity", "u,u^2"}},
                           argc, argv);
}
