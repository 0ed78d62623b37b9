// Boxes of a cell's parameters on which 1 / det J is smooth. The energy of a flux has that weight, and a
// Gauss rule misses much of it where det J is small at one end of the cell. det J is a polynomial, so its
// Bernstein coefficients enclose it.
#pragma once

#include <map>
#include <optional>

#include "cut_cell/box_map.hpp"
#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// The local cells on which 1 / det J is not smooth.
struct Distortion {
  std::map<int, double> factors;  // of the milder ones: the most that the integral can be over its quadrature
  std::map<int, std::vector<IntervalBox>> boxes;  // of the others
};

/// For a rule that is exact for weights of so many `terms`. Nothing if there are no such boxes, as where a
/// side has collapsed.
std::optional<Distortion> distortion_of(const Mesh& mesh, int terms);

}  // namespace lsfem::detail
