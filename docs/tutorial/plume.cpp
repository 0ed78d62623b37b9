#include <lsfem/lsfem.hpp>

double current(const lsfem::Point& x) { return 4 * x[1] * (1 - x[1]); }

int main(int argc, char** argv) {
  const lsfem::Program program = {.kind = lsfem::Program::Kind::convection_diffusion,
                                  .options = {{"diffusion", "1e-3"}},
                                  .defaults = "-cells 16,8 -upper 4,1"};
  return lsfem::run(argc, argv, program, [](lsfem::System& system) {
    const auto c = system.scalar("concentration");
    const lsfem::Vector velocity = {lsfem::function(current), 0};
    system.convection_diffusion(
        c, {.diffusion = system.option("diffusion"), .velocity = velocity, .reaction = 0.5});
    system.fix(c, system.expression("exp(-50*(y-0.5)^2)"), "xmin");
  });
}
