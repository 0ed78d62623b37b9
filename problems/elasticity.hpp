// Linear elasticity: the balance of force, div stress + f = 0, with Hooke's law for small strains,
//     stress = 2 G e + lambda trace(e) I,    e = sym grad u - expansion temperature I.
#pragma once

#include <lsfem/lsfem.hpp>
#include <lsfem/tensor.hpp>

namespace problems::elasticity {

using lsfem::Scalar, lsfem::Tensor, lsfem::Vector, lsfem::identity, lsfem::normal;
using Value = lsfem::Program::Condition::Value;

/// Above this Poisson ratio, where lambda is 9 G, the displacement alone would lock. There the pressure
/// -lambda trace(e) is a field of its own.
inline constexpr double nearly_incompressible = 0.45;

/// The traction that is linear in the position, has no net force, and has this moment: w x r for the arm r
/// from the boundary's centroid, where (the boundary's tensor of inertia) w = moment.
inline Vector traction_of_moment(const lsfem::System& system, const Vector& moment,
                                 const lsfem::Boundary& boundary) {
  const double area = system.integral(1, boundary);
  Vector arm = lsfem::position();
  for (int d = 0; d < 3; ++d)
    arm[d] = d < system.dimension() ? arm[d] - system.integral(arm[d], boundary) / area : 0;
  if (system.dimension() == 2) return cross(moment, arm) / system.integral(dot(arm, arm), boundary);
  Tensor inertia = dot(arm, arm) * identity() - outer(arm, arm);
  for (int k = 0; k < 9; ++k) inertia[k / 3][k % 3] = system.integral(inertia[k / 3][k % 3], boundary);
  const Tensor adjugate(
      {cross(inertia[1], inertia[2]), cross(inertia[2], inertia[0]), cross(inertia[0], inertia[1])});
  return cross(adjugate * moment / dot(inertia[0], adjugate[0]), arm);
}

/// Returns whether all the boundary is held across itself.
inline bool add_conditions(lsfem::System& system, const Vector& u, const Tensor& flux) {
  bool is_enclosed = true;
  for (const auto& [name, boundary, value] : system.conditions()) {
    if (name == "displacement") system.fix(u, value, boundary);
    if (name == "traction") system.fix_normal(flux, -value, boundary);
    if (name == "pressure") system.fix_normal(flux, value[0] * normal(), boundary);
    if (name == "symmetry") system.fix_normal(u, 0, boundary);
    is_enclosed &= name != "traction" && name != "pressure";
    if (name != "force" && name != "moment") continue;
    const Scalar variation = dot(grad(value[0]), grad(value[0])) + dot(grad(value[1]), grad(value[1])) +
                             dot(grad(value[2]), grad(value[2]));
    system.require(variation <= 0, "-" + name + "_NAME is a total, and must not depend on the position");
    if (name == "moment")
      system.require(trace(identity()) <= system.dimension() && trace(identity()) > 1,
                     "-moment_NAME needs a plane or 3D domain, and no body of revolution");
    // Only a radial component has a divergence.
    system.require(
        abs(div(value)) <= 0,
        "on a body of revolution -force_NAME must point along the axis; give a traction or a pressure");
    system.add_load(
        u,
        name == "force" ? value / system.integral(1, boundary) : traction_of_moment(system, value, boundary),
        boundary);
  }
  return is_enclosed;
}

inline void pose(lsfem::System& system) {
  const std::string plane = system.choice("plane");
  const Scalar is_plane = abs(trace(identity()) - 2) < 1;
  system.require(is_plane || (plane.empty() ? 1 : 0),
                 "-plane is for a 2D domain that is no body of revolution");
  system.require(!is_plane || (plane.empty() ? 0 : 1),
                 "a 2D domain needs -plane stress, -plane strain or -axisymmetric");
  system.require(system.is_transient() ? 0 : 1, "lsfem-elasticity is static, and takes no -time_end");
  const Scalar young = system.option("young");
  const Scalar given_ratio = system.option("poisson_ratio");
  system.require(young > 0, "-young must be positive");
  system.require(-1 < given_ratio && given_ratio <= 0.5, "-poisson_ratio must be over -1 and at most 0.5");
  const Scalar modes = system.option("modes");
  system.report_frequencies(modes);
  const Scalar density = system.integral(modes) > 0 ? system.option("density") : 1;
  system.require(density > 0, "-density must be positive");

  // A rod and a plate are free across themselves, so their stress has only their own directions.
  const bool is_thin = plane == "stress" || system.dimension() == 1;
  const Scalar ratio = system.dimension() == 1 ? 0 : given_ratio;
  Tensor unit = identity();
  if (!is_thin) unit[2][2] = 1;
  const Scalar shear = young / (2 * (1 + ratio));
  const Scalar lambda = 2 * shear * ratio / (1 - (is_thin ? 1 : 2) * ratio);
  const Scalar thermal = system.option("expansion") * system.option("temperature");
  const Vector u = system.vector("displacement", lsfem::Space::h1);
  const Tensor strain = sym(grad(u)) - thermal * unit;
  const Scalar would_lock = ratio > nearly_incompressible;
  Scalar bulk_stress = lambda * trace(strain);
  if (!is_thin && system.integral(would_lock) > 0) {
    const Scalar compliance = (1 - 2 * ratio) / (2 * shear * max(ratio, nearly_incompressible));
    const Scalar pressure = system.incompressible(
        u,
        {.compliance = compliance, .dilatation = 3 * thermal, .where = would_lock, .shows_pressure = false});
    bulk_stress = where(would_lock, 0, lambda) * trace(strain) - would_lock * pressure;
  }
  const Tensor stress = 2 * shear * strain + bulk_stress * unit;
  const Tensor flux = system.balance(u, {.flux = -stress,
                                         .source = system.vector_option("body_force"),
                                         .capacity = density,
                                         .name = "force",
                                         .shows_flux = false});
  if (add_conditions(system, u, flux) && !is_thin)
    system.require(system.integral(ratio < 0.5) > 0 ? 1 : 0,
                   "any uniform pressure can be added to the stress of an incompressible body that is held "
                   "on all sides; "
                   "free a side, or give the true Poisson ratio, which is below 0.5");

  const Tensor smooth = system.recovered(stress);
  Tensor deviator = smooth;  // in three dimensions, whatever the domain's
  for (int d = 0; d < 3; ++d) deviator[d][d] = smooth[d][d] - trace(smooth) / 3;
  const Scalar von_mises = sqrt(1.5 * dot(deviator, deviator));
  system.output("stress", smooth);
  system.output("von_mises", von_mises);
  system.report_max("von_mises", von_mises);
  system.report_force(flux * normal());
}

inline lsfem::Program program() {
  return {.name = "lsfem-elasticity",
          .description = "div stress + f = 0, with Hooke's law for small strains",
          .options = {{"young", "", "Young's modulus"},
                      {"poisson_ratio", "", "up to 0.5"},
                      {"body_force", "0", "f, per volume, as a list"},
                      {"expansion", "0", "the thermal strain per degree"},
                      {"temperature", "0", "above that at which the part is free of stress"},
                      {"modes", "0", "how many natural frequencies to find"},
                      {"density", "", "needed for those"},
                      {"plane", "", "needed in 2D", {"stress", "strain"}}},
          .example =
              "-upper 10,1 -cells 20,2 -young 210e9 -poisson_ratio 0.3 -plane stress -displacement_xmin 0,0 "
              "-traction_xmax 0,-1e6 -probe 10,0.5",
          .conditions = {
              {"traction", Value::vector, "the force per area; boundary without a condition is free"},
              {"displacement", Value::support,
               "is prescribed, on curves and points too; a component may be free"},
              {"pressure", Value::scalar, "pushes inward"},
              {"symmetry", Value::none, "slides without friction"},
              {"force", Value::vector, "a total, spread evenly; it adds to other loads", true},
              {"moment", Value::moment, "a total about the boundary's centroid; one value in 2D", true}}};
}

}  // namespace problems::elasticity
