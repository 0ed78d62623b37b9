// Reference cells cut into smaller ones: into halves for refinement, and along the Lagrange nodes for
// viewing.
#pragma once

#include <vector>

#include "basis/reference_cell.hpp"

namespace lsfem::detail {

/// Cells by their vertices, in the order of their own reference cells. Their number tells the shape.
using Pieces = std::vector<std::vector<int>>;

/// Each vertex is the centre of the entity with that number. There are 2^d children: red refinement on
/// triangles, and Bey's on tetrahedra. A pyramid has six pyramids and four tetrahedra.
const Pieces& halves_of(Shape shape);

inline constexpr unsigned all_axes = 7;
/// The same, but a tensor cell is halved only along the axes whose bits are set.
Pieces halves_of(Shape shape, unsigned axes);

/// Each vertex is a node of the Lagrange element. The pieces may have either orientation.
Pieces nodal_pieces(Shape shape, int degree);

}  // namespace lsfem::detail
