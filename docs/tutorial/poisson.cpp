#include <lsfem/lsfem.hpp>

int main(int argc, char** argv) {
  return lsfem::run(argc, argv, [](lsfem::System& system) {
    const auto u = system.scalar("u");
    const auto w = system.vector("flux", lsfem::Space::hdiv);
    system.equation(w + grad(u));
    system.equation(div(w) - 1);
    system.fix(u, 0);
  });
}
