#pragma once

#include <array>
#include <vector>

#include "basis/dense.hpp"
#include "basis/quadrature.hpp"

namespace lsfem {

/// One direction of a box, with continuous polynomials of some degree on its cells.
struct Axis {
  struct End {
    bool operator==(const End&) const = default;

    bool fixed = false;
    double mass = 0;       // added to the mass matrix there
    double stiffness = 0;  // and to the stiffness matrix
  };

  std::vector<double> widths;
  std::array<End, 2> ends;
};

/// Orthonormal bases of an axis's continuous space and of the discontinuous space one degree lower,
/// such that the derivative of continuous mode k is `wave_numbers[k]` times discontinuous mode k.
/// Both have a row for each unknown and a column for each of the n = cells * degree + 1 modes, which is
/// zero where the space has no such mode. Discontinuous unknowns are values times the cell's width, as
/// the Piola map has them.
struct AxisModes {
  AxisModes(const Axis& axis, int degree, Quadrature quadrature);

  Matrix continuous;
  Matrix discontinuous;
  Vector wave_numbers;
};

}  // namespace lsfem
