// A separable stand-in for a scalar Jacobian on each spline patch,
//     K_x ⊗ M_y ⊗ M_z + M_x ⊗ K_y ⊗ M_z + M_x ⊗ M_y ⊗ K_z + reaction M_x ⊗ M_y ⊗ M_z.
// The coefficients of the 1D matrices vary from cell to cell, and so follow knots, curvature and materials.
#pragma once

#include <array>
#include <vector>

#include "operator/jacobian.hpp"

namespace lsfem::detail {

struct PatchModel {
  struct Line {
    /// About the lowest eigenvalue of K against M that is not zero.
    [[nodiscard]] double eigenvalue_scale() const {
      return 1 / (stiffness.cwiseInverse().sum() * mass.sum());
    }

    Vector stiffness;  // for each cell, in its reference coordinate
    Vector mass;
    std::array<double, 2> transfer = {};  // added to K at each end
  };

  /// How strongly the patch resists short waves on a side, for the size of the side's cells.
  [[nodiscard]] double impedance(int side) const;

  std::vector<Line> lines;
  double reaction = 0;
};

/// The models of all patches, on every rank. Collective.
std::vector<PatchModel> fit_patch_models(const Jacobian& jacobian);

}  // namespace lsfem::detail
