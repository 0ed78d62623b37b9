// The choices that turn any problem into a discrete one, and the quadrature rules that follow from them.
#pragma once

#include "projection/projection.hpp"
#include "space/space.hpp"
#include "system/fields.hpp"

namespace lsfem::detail {

enum class SolverChoice { automatic, direct, iterative };

struct Settings {
  /// For a solve beside the main one, perhaps of another degree, to which the user's choices may not apply.
  [[nodiscard]] Settings beside(int extra_degree = 0) const {
    const int degree = basis.degree + extra_degree;
    return {{degree, basis.is_spline, std::min(basis.continuity, degree - 1), false, basis.cuts,
             basis.contacts, basis.lowered},
            quadrature,
            extra_degree == 0 ? lifting : Projection::llsq_weighted,  // which exists at any degree
            solver == SolverChoice::iterative ? SolverChoice::automatic : solver};
  }

  Basis basis = {4};
  Quadrature::Kind quadrature = Quadrature::gauss;
  Projection lifting = Projection::llsq_weighted;
  SolverChoice solver = SolverChoice::automatic;
  double start_error = 1;     // relative; if it is less, a linear solve starts from its guess too
  bool may_be_reused = true;  // by a later solve, so that the solver must be kept
};

/// None yet, on the cells of a mesh.
inline Fields fields_on(const Mesh& mesh) { return Fields(mesh.dimension, mesh.codimension, mesh.radial); }

/// The rule that equations are integrated with: p + 1 points a direction, and more on curved cells.
inline Quadrature equation_rule(const Mesh& mesh, const Settings& settings) {
  const int for_curvature = settings.quadrature == Quadrature::gauss ? mesh.geometry_degree / 2 : 0;
  return {settings.quadrature, settings.basis.degree + 1 + for_curvature, mesh.most_raise};
}

/// A Gauss rule with `extra` more points per direction, which also gives the exact measure of a cell.
inline Quadrature finer_rule(const Space& space, int extra) {
  const Mesh& mesh = space.mesh();
  const int for_measure = (mesh.dimension * mesh.geometry_degree + 1) / 2;
  return {Quadrature::gauss, std::max(for_measure, space.degree() + 1 + mesh.geometry_degree / 2 + extra),
          space.basis().most_raise};
}

}  // namespace lsfem::detail
