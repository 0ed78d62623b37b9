#include <cmath>
#include <lsfem/lsfem.hpp>

template <class T>
T conductivity(const T& temperature) {
  return 60 - 0.025 * temperature;
}

double furnace(const lsfem::Point& x) { return x[1] < 0.05 ? 1000 : 950 + 1000 * x[1]; }

int main(int argc, char** argv) {
  const lsfem::Program program = {.options = {{"emissivity", "0.98", "of the side that radiates"}},
                                  .defaults = "-upper 0.1,0.1"};
  return lsfem::run(argc, argv, program, [](lsfem::System& system) {
    const auto t = system.scalar("temperature");
    const auto q = system.vector("flux", lsfem::Space::hdiv);
    system.equation(q + conductivity(t) * grad(t));
    system.equation(div(q));

    const auto outflow = dot(q, lsfem::normal());
    const auto radiation = 5.67e-8 * system.option("emissivity") * (pow(t, 4) - std::pow(300, 4));
    system.fix(t, lsfem::function(furnace), "xmin");
    system.boundary_equation(outflow - radiation, "xmax");
    system.fix_normal(q, 0, {"ymin", "ymax"});
    system.report("loss", outflow, "xmax");
  });
}
