// Incompressible Navier-Stokes flow: the balance of momentum for the velocity u, whose flux is p I - 2 mu sym
// grad u, under the constraint div u = 0.
#pragma once

#include <lsfem/lsfem.hpp>
#include <lsfem/tensor.hpp>

namespace problems::flow {

using lsfem::Scalar, lsfem::Tensor, lsfem::Vector, lsfem::identity, lsfem::normal;
using Value = lsfem::Program::Condition::Value;

/// The linear pressure that a uniform force would balance, as far as the domain allows it: not along a
/// periodic direction, nor along a radius.
inline Scalar hydrostatic_pressure(const lsfem::System& system, const Vector& force, bool has_mean_zero) {
  Scalar pressure = 0;
  for (int d = 0; d < system.dimension(); ++d) {
    const Scalar x = lsfem::position()[d];
    // Only the radial unit vector has a divergence.
    const Scalar is_straight = abs(div(Vector(d == 0 ? 1 : 0, d == 1 ? 1 : 0, 0))) <= 0;
    if (!system.is_periodic(d))
      pressure += system.mean(force[d] * is_straight) * (x - (has_mean_zero ? system.mean(x) : 0));
  }
  return pressure;
}

inline void pose(lsfem::System& system) {
  const Scalar viscosity = system.option("viscosity");
  const Scalar density = system.option("density");
  system.require(system.dimension() > 1 ? 1 : 0, "a flow needs a 2D or 3D domain");
  system.require(viscosity > 0, "-viscosity must be positive");
  system.require(density >= 0, "-density must not be negative");
  const Vector body_force = system.vector_option("body_force");
  const Vector weight = density * system.vector_option("gravity");
  const std::vector<lsfem::System::Condition> conditions = system.conditions();

  // The pressure's level and its hydrostatic part move nothing, but may be a million times its other
  // variations. So the unknown is what is left without them.
  bool is_enclosed = true;
  Scalar level = 0;
  for (const auto& [name, boundary, value] : conditions) {
    is_enclosed &= name == "velocity" || name == "symmetry";
    if (name == "pressure") level = system.mean(value[0], boundary);
  }
  const Scalar of_weight = hydrostatic_pressure(system, weight, is_enclosed);
  const Scalar known = level + hydrostatic_pressure(system, body_force, is_enclosed);
  const Vector u = system.vector("velocity", lsfem::Space::h1);
  const Scalar excess = system.incompressible(u, {.shows_pressure = false});
  const Tensor flux = system.balance(u, {.flux = excess * identity() - 2 * viscosity * sym(grad(u)),
                                         .source = (body_force - grad(known)) + (weight - grad(of_weight)),
                                         .velocity = density * u,
                                         .capacity = density,
                                         .name = "momentum",
                                         .shows_flux = false});
  if (system.is_transient()) system.initial(u, system.vector_option("initial_velocity"));

  // What the stress has beyond mu grad u - p I. Without div u, only derivatives along the boundary are left
  // of it.
  const Tensor turned = viscosity * (transpose(grad(u)) - div(u) * identity());
  // Fluid that comes in brings no momentum along the boundary, or else a vortex at an outlet would feed
  // itself.
  const Scalar across = dot(u, normal());
  const Vector backflow = density * min(across, 0) * (u - across * normal());
  for (const auto& [name, boundary, value] : conditions) {
    if (name == "velocity") system.fix(u, value, boundary);
    if (name == "outflow" || name == "pressure")
      system.boundary_equation((flux + turned) * normal() - (value[0] - known) * normal() + backflow,
                               boundary);
    if (name == "traction") system.fix_normal(flux, -value - known * normal(), boundary);
    if (name == "symmetry") system.fix_normal(u, 0, boundary);
  }

  const Tensor whole = flux + (known + of_weight) * identity();
  system.output("pressure", excess + known + of_weight);
  system.output("momentum_flux", density * outer(u, u) + whole);
  system.report_flux(system.volume_flux(u));
  system.report_force(whole * normal());
  system.report_mean("pressure", excess + known + of_weight);
}

inline lsfem::Program program() {
  return {.name = "lsfem-flow",
          .description = "rho (du/dt + u . grad u) - div(2 mu sym grad u) + grad p = f, div u = 0",
          .options = {{"viscosity", "", "mu, the dynamic one"},
                      {"density", "1", "rho; 0 gives Stokes flow"},
                      {"body_force", "0", "f, per volume, as a list"},
                      {"gravity", "0", "g; given pressures are then the excess over the hydrostatic one"},
                      {"initial_velocity", "0", "with -time_end"}},
          .example = "-cells 8,8 -viscosity 0.01 -velocity_ymax '16*x^2*(1-x)^2,0' -probe 0.5,0.5",
          .conditions = {{"velocity", Value::vector, "boundary without a condition is a wall at rest"},
                         {"outflow", Value::none, "mu du/dn - p n = 0"},
                         {"pressure", Value::scalar, "the same with p less this value, for an inlet too"},
                         {"traction", Value::vector, "the stress times the normal"},
                         {"symmetry", Value::none, "no flow across, and no shear"}}};
}

}  // namespace problems::flow
