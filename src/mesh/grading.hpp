// Grades a mesh geometrically towards points, as far as a budget of cells allows.
#pragma once

#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// Cells are to be `width` wide within `radius` of the centre, and to grow by `slope` times the distance
/// beyond. Lengths are measured after the map `stretch`, which shortens none.
struct Focus {
  Point centre;
  Eigen::Matrix3d stretch;
  double radius;
  double width;
  double slope;
};

/// A cell may be so much wider than is wished.
inline constexpr double grading_slack = 1.2;

/// The longest side of a cell's bounding box, after a linear map.
double stretched_width(const Mesh& mesh, int cell, const Eigen::Matrix3d& stretch);

/// Refines level by level, and stops before one that would pass `most_cells`.
/// There is no mesh if no cell was cut. The mesh must not be meant for splines. Collective.
std::optional<Mesh> graded(const Mesh& mesh, const std::vector<Focus>& foci, double most_cells);

}  // namespace lsfem::detail
