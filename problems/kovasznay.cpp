// Steady Navier-Stokes flow in velocity, vorticity and pressure, on the wake behind a grid that Kovasznay
// found in closed form. The pressure occurs only through its gradient, and so gets mean zero.
#include <lsfem/lsfem.hpp>
#include <numbers>

using lsfem::Scalar;
using lsfem::Vector;

int main(int argc, char** argv) {
  const lsfem::Program program = {
      .name = "lsfem-kovasznay",
      .description = "u . grad u + grad p + curl w / Re = 0, w = curl u, div u = 0",
      .options = {{"reynolds", "40", "the Reynolds number"}},
      .defaults = "-cells 4,4 -lower -0.5,-0.5 -upper 1,1.5"};
  return lsfem::run(argc, argv, program, [](lsfem::System& system) {
    if (system.dimension() != 2)
      throw lsfem::Error(lsfem::ExitStatus::bad_input,
                         "this flow needs a 2D domain; give two numbers in -cells");
    const Scalar reynolds = system.option("reynolds");
    const Vector u = system.vector("velocity", lsfem::Space::h1);
    const Scalar w = system.scalar("vorticity");
    const Scalar p = system.scalar("pressure");

    const Vector convection = {dot(u, grad(u[0])), dot(u, grad(u[1]))};
    system.equation(convection + grad(p) + curl(Vector(0, 0, w)) / reynolds);
    system.equation(w - curl(u)[2]);
    system.equation(div(u));

    const double k = 2 * std::numbers::pi;
    const Vector x = lsfem::position();
    const Scalar lambda = reynolds / 2 - sqrt(reynolds * reynolds / 4 + k * k);
    const Scalar decay = exp(lambda * x[0]);
    const Vector wake = {1 - decay * cos(k * x[1]), lambda / k * decay * sin(k * x[1])};
    system.fix(u, wake);
    system.exact(u, wake);
    system.exact(w, curl(wake)[2]);
    system.exact(p, -decay * decay / 2);
  });
}
