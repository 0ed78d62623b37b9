#include <cstdio>
#include <lsfem/lsfem.hpp>

int main(int argc, char** argv) try {
  const lsfem::Session session(argc, argv);
  const auto mesh = lsfem::Mesh::box(session, {.cells = {6, 6}});
  const auto x = lsfem::position()[0];
  std::optional<lsfem::Solution> flow;
  for (const double reynolds : {100, 400}) {
    lsfem::System system(mesh);
    const auto u = system.vector("velocity", lsfem::Space::h1);
    const auto w = system.scalar("vorticity");
    const auto p = system.scalar("pressure");
    const lsfem::Vector convection = {dot(u, grad(u[0])), dot(u, grad(u[1]))};
    system.equation(convection + grad(p) + lsfem::curl({0, 0, w}) / reynolds);
    system.equation(w - curl(u)[2]);
    system.equation(div(u));
    system.fix(u, {0, 0});
    system.fix(u, {16 * pow(x * (1 - x), 2), 0}, "ymax");

    flow = system.solve({.degree = 10, .start = flow});
    const double energy = flow->integrate(dot(u, u) / 2);
    const double speed = flow->evaluate(u[0], {0.5, 0.5});
    if (session.rank() == 0) std::printf("Re %g: energy %.6f, u %.6f\n", reynolds, energy, speed);
  }
  flow->write("cavity.h5");
} catch (const lsfem::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return static_cast<int>(error.status());
}
