// Linear elasticity in displacement and stress. Hooke's law is in its compliance form, which stays finite for
// an incompressible solid. The balances of force and of moment are conservation laws.
#pragma once

#include <lsfem/lsfem.hpp>
#include <lsfem/tensor.hpp>

namespace problems::elasticity {

using lsfem::Scalar, lsfem::Tensor, lsfem::Vector, lsfem::identity, lsfem::normal;
using Value = lsfem::Program::Condition::Value;

inline void pose(lsfem::System& system) {
  const std::string plane = system.choice("plane");
  system.require(system.dimension() == 2 ? 1 : plane.empty() ? 1 : 0, "-plane is for a 2D domain alone");
  system.require(system.dimension() == 2 && plane.empty() ? 0 : 1,
                 "a 2D domain needs -plane stress or -plane strain");
  system.require(system.is_transient() ? 0 : 1, "lsfem-elasticity is static, and takes no -time_end");
  const Scalar young = system.option("young");
  const Scalar ratio = system.option("poisson_ratio");
  system.require(young > 0, "-young must be positive");
  system.require(-1 < ratio && ratio <= 0.5, "-poisson_ratio must be over -1 and at most 0.5");

  const Vector u = system.vector("displacement", lsfem::Space::h1);
  const Tensor stress = system.tensor("stress");
  Tensor whole = stress;  // with what holds a plane strain
  if (plane == "strain") whole[2][2] = ratio * trace(stress);
  system.equation(((1 + ratio) * stress - ratio * trace(whole) * identity()) / young - sym(grad(u)));
  system.conservation_law("force", div(stress) + system.vector_option("body_force"));
  if (system.dimension() > 1) system.conservation_law("moment", skew(stress));

  for (const auto& [name, boundary, value] : system.conditions()) {
    if (name == "displacement") system.fix(u, value, boundary);
    if (name == "traction") system.fix_normal(stress, value, boundary);
    if (name == "pressure") system.fix_normal(stress, -value[0] * normal(), boundary);
    if (name == "symmetry") system.fix_normal(u, 0, boundary);
    if (name == "symmetry") system.fix_shear(stress, {}, boundary);
  }

  const Scalar von_mises = sqrt(max(0, 1.5 * dot(sym(whole), sym(whole)) - pow(trace(whole), 2) / 2));
  system.output("von_mises", von_mises);
  system.report_max("von_mises", von_mises);
  system.report_force(-(stress * normal()));
}

inline lsfem::Program program() {
  return {
      .name = "lsfem-elasticity",
      .description = "div stress + f = 0, with Hooke's law for small strains",
      .options = {{"young", "", "Young's modulus"},
                  {"poisson_ratio", "", "up to 0.5"},
                  {"body_force", "0", "f, per volume, as a list"},
                  {"plane", "", "needed in 2D", {"stress", "strain"}}},
      .example =
          "-upper 10,1 -cells 20,2 -young 210e9 -poisson_ratio 0.3 -plane stress -displacement_xmin 0,0 "
          "-traction_xmax 0,-1e6 -probe 10,0.5",
      .conditions = {{"traction", Value::vector, "the force per area; boundary without a condition is free"},
                     {"displacement", Value::vector, "is prescribed"},
                     {"pressure", Value::scalar, "pushes inward"},
                     {"symmetry", Value::none, "slides without friction"}}};
}

}  // namespace problems::elasticity
