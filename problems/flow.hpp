// Incompressible Navier-Stokes flow in the velocity u and the flux of momentum, T = rho u u + p I - 2 mu sym
// grad u. Momentum and mass are conservation laws, and the pressure is the trace that is left of T.
#pragma once

#include <lsfem/lsfem.hpp>
#include <lsfem/tensor.hpp>

namespace problems::flow {

using lsfem::Scalar, lsfem::Tensor, lsfem::Vector, lsfem::identity, lsfem::normal;
using Value = lsfem::Program::Condition::Value;

inline void pose(lsfem::System& system) {
  const Scalar viscosity = system.option("viscosity");
  const Scalar density = system.option("density");
  system.require(system.dimension() > 1 ? 1 : 0, "a flow needs a 2D or 3D domain");
  system.require(viscosity > 0, "-viscosity must be positive");
  system.require(density >= 0, "-density must not be negative");

  const Vector u = system.vector("velocity", lsfem::Space::h1);
  const Tensor flux = system.tensor("momentum_flux");
  const Tensor stress = density * outer(u, u) - flux;
  const Scalar pressure = -trace(stress) / system.dimension();
  system.equation(dev(stress) - 2 * viscosity * sym(grad(u)));
  system.conservation_law("momentum", density * dt(u) + div(flux) - system.vector_option("body_force"));
  system.conservation_law("mass", div(u));
  if (system.is_transient()) system.initial(u, system.vector_option("initial_velocity"));

  // What the stress has beyond mu grad u - p I. Without div u, only derivatives along the boundary are left
  // of it.
  const Tensor turned = viscosity * (transpose(grad(u)) - div(u) * identity());
  bool is_enclosed = true;
  for (const auto& [name, boundary, value] : system.conditions()) {
    if (name == "velocity") system.fix(u, value, boundary);
    if (name == "outflow" || name == "pressure")
      system.conservation_law(name, (stress - turned) * normal() + value[0] * normal(), boundary);
    if (name == "traction") system.conservation_law(name, stress * normal() - value, boundary);
    if (name == "symmetry") system.fix_normal(u, 0, boundary);
    if (name == "symmetry") system.fix_shear(flux, {}, boundary);
    is_enclosed &= name == "velocity" || name == "symmetry";
  }
  if (is_enclosed) system.fix_mean(pressure, 0);

  system.output("pressure", pressure);
  system.report_flux(u);
  system.report_force(-(stress * normal()));
}

inline lsfem::Program program() {
  return {.name = "lsfem-flow",
          .description = "rho (du/dt + u . grad u) - div(2 mu sym grad u) + grad p = f, div u = 0",
          .options = {{"viscosity", "", "mu, the dynamic one"},
                      {"density", "1", "rho; 0 gives Stokes flow"},
                      {"body_force", "0", "f, per volume, as a list"},
                      {"initial_velocity", "0", "with -time_end"}},
          .example = "-cells 8,8 -viscosity 0.01 -velocity_ymax '16*x^2*(1-x)^2,0' -probe 0.5,0.5",
          .conditions = {{"velocity", Value::vector, "boundary without a condition is a wall at rest"},
                         {"outflow", Value::none, "mu du/dn - p n = 0"},
                         {"pressure", Value::scalar, "the same with p less this value, for an inlet too"},
                         {"traction", Value::vector, "the stress times the normal"},
                         {"symmetry", Value::none, "no flow across, and no shear"}}};
}

}  // namespace problems::flow
