// Linear diffusion, convection and reaction. The example has a known solution in a rotating flow.
#include "app/driver.hpp"

int main(int argc, char** argv) {
  return lsfem::run_driver(
      {.name = "lsfem-dcr",
       .equation = "-div(mu grad u) + b . grad u + sigma u = f",
       .kind = lsfem::Driver::Kind::linear,
       .example = {"-exact", "exp(x)*sin(pi*y)", "-velocity", "2*y,-x", "-reaction", "3"}},
      argc, argv);
}
