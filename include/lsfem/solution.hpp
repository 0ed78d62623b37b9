// A solved system: its values, integrals, error estimate and file.
#pragma once

#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "lsfem/mesh.hpp"

namespace lsfem::detail {
struct SolutionState;
}

#pragma GCC visibility push(default)
namespace lsfem {

class LinearSystem;  // in <lsfem/linear_system.hpp>

/// One of the `SolveOptions::goals`. The true value lies between `lower` and `upper`: surely if it
/// `is_bound`, and else by an estimate.
struct Goal {
  std::string name;
  double value;
  double lower;
  double upper;
  bool is_bound;
  std::map<std::string, double> derivatives;  // by the names of the `SolveOptions::sensitivities`
};

/// The fields of a solved system. Quantities may hold those fields and their derivatives. It never changes,
/// and copies share it. All ranks pass the same arguments and get the same results.
class Solution {
 public:
  /// A quantity with this solution's values for the system's fields. It keeps them wherever it goes: into the
  /// calls of other solutions, as in `fine.integrate(pow(fine[u] - coarse[u], 2))`, and as data into systems.
  /// Those may have any mesh that this one covers. It has the derivatives that the fields have.
  [[nodiscard]] Scalar operator[](const Scalar& quantity) const;
  [[nodiscard]] Vector operator[](const Vector& quantity) const;
  /// The same for the scalar field or output of this name.
  [[nodiscard]] Scalar operator[](const std::string& name) const;

  /// Throws for a point outside the domain. One on a curved boundary, just beyond the straight facets of a
  /// mesh, is taken at the nearest point, with a warning. Collective.
  [[nodiscard]] double evaluate(const Scalar& quantity, const Point& point) const;
  /// Far quicker than one point at a time. Collective.
  [[nodiscard]] std::vector<double> evaluate(const Scalar& quantity, std::span<const Point> points) const;

  /// Over the domain. Collective.
  [[nodiscard]] double integrate(const Scalar& quantity) const;
  /// Over a boundary, such as `Boundary::all()`. After `SolveOptions::verify` it prints a warning if the
  /// parts nearly cancel, as in a lift, and another degree gives another sum. Collective.
  [[nodiscard]] double integrate(const Scalar& quantity, const Boundary& boundary) const;

  /// A quantity as data for another system on the same mesh: its interpolant on
  /// each cell, as a `function`. Collective.
  [[nodiscard]] Scalar data(const Scalar& quantity) const;

  /// That it was found on, which after `SolveOptions::adapt` is not the system's.
  [[nodiscard]] Mesh mesh() const;
  /// That mesh, refined where the estimate is large, to about twice the unknowns; for loops of your own.
  /// Collective.
  [[nodiscard]] Mesh adapted_mesh() const;
  /// Of all fields, with the fixed ones.
  [[nodiscard]] long long unknowns() const;

  /// Of all linear solves and of Newton's method.
  [[nodiscard]] int linear_iterations() const;
  [[nodiscard]] int newton_iterations() const;
  /// What leaves through a named boundary, as in the summary: for `convection_diffusion`, or after
  /// `report_flux`.
  [[nodiscard]] double boundary_flux(const std::string& name) const;
  /// Of a conservation law: what the cells lose in all, over its gross flux; in time, since the start.
  [[nodiscard]] double imbalance(const std::string& law) const;

  /// The time that it is the state at; 0 if it is steady.
  [[nodiscard]] double time() const;

  /// The square root of the functional.
  [[nodiscard]] double estimate() const;
  /// The same on each cell, in the order of `mesh().cell_centres()`. Throws if the method has no estimate.
  /// Collective.
  [[nodiscard]] std::vector<double> cell_estimates() const;
  /// Whether the energy error is sure to be no larger. Only `convection_diffusion` can give such a bound.
  [[nodiscard]] bool estimate_is_bound() const;
  [[nodiscard]] std::vector<Goal> goals() const;
  /// Reasons not to trust the result. Rank 0 has printed them to standard error.
  [[nodiscard]] std::vector<std::string> warnings() const;

  /// The equations that it solves. Throws for a solution in time. Collective.
  [[nodiscard]] LinearSystem assemble() const;

  /// Writes all fields as HDF5, and an XDMF file beside it. Collective.
  void write(const std::string& path) const;

 private:
  friend detail::Access;
  Solution() = default;
  std::shared_ptr<const detail::SolutionState> state_;
};

}  // namespace lsfem
#pragma GCC visibility pop
