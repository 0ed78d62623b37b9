// The 1D generalised eigenproblem K v = k^2 M v along an axis of a box, for fast diagonalisation.
#pragma once

#include <array>
#include <vector>

#include "basis/dense.hpp"
#include "basis/quadrature.hpp"
#include "basis/spline.hpp"
#include "preconditioner/axis_transform.hpp"

namespace lsfem::detail {

/// One direction of a box, with its basis.
struct Axis {
  struct End {
    bool operator==(const End&) const = default;

    bool fixed = false;
    double mass = 0;       // added to the mass matrix there
    double stiffness = 0;  // and to the stiffness matrix
  };

  const SplineLine* line;
  std::vector<double> widths;  // in space
  std::array<End, 2> ends;
};

/// Orthonormal bases of an axis's continuous space and of the discontinuous space one degree lower,
/// such that the derivative of continuous mode k is `wave_numbers[k]` times discontinuous mode k.
/// Both have a row for each unknown and a column for each of the modes, as many as the line has functions,
/// which is zero where the space has no such mode. Discontinuous unknowns are values times the cell's width,
/// as the Piola map has them.
struct AxisModes {
  AxisModes(const Axis& axis, int degree, Quadrature quadrature);

  AxisTransform continuous;
  AxisTransform discontinuous;
  Vector wave_numbers;
};

}  // namespace lsfem::detail
