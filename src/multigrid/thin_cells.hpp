// Which cells are thin, and which of their nodes are strongly coupled for that reason.
#pragma once

#include <Eigen/Core>
#include <functional>

#include "basis/element.hpp"
#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// Of a cell's matrix on the reference cell, by row and column.
using MetricEntry = std::function<double(int, int)>;

/// A bit for each direction of a tensor cell in which its `stiffness` is far above the least.
unsigned thin_directions(int dimension, const std::function<double(int)>& stiffness);
/// The same for a prism, from its matrix of stiffnesses. The triangle's two directions go together.
unsigned thin_prism_directions(const Eigen::Matrix3d& stiffness);
/// For each node of a simplex that is far from equilateral, a number that strongly coupled nodes share; else
/// nothing. Those nodes belong together whose entities become one when the short edges collapse. A sliver has
/// no such edge, and all its numbers are zero. The metric is J^T J or, unless `is_covariant`, its inverse, in
/// any scale.
std::vector<int> simplex_groups(const Element& element, const MetricEntry& metric, bool is_covariant);
inline bool is_sliver(const std::vector<int>& groups) { return !groups.empty() && groups[0] == 0; }
/// Whether so many slivers on this rank, each a block as a whole, still leave the blocks cheap. Collective.
bool can_join_slivers(const Mesh& mesh, GlobalIndex slivers);
/// For each local cell, |J| |J^-1| / d at its centre, in Frobenius's norm. It is 1 for a cube, and about half
/// the aspect ratio of a flat cell.
std::vector<double> cell_distortions(const Mesh& mesh);
/// With the identity beyond the dimension.
Eigen::Matrix3d inverse_metric(int dimension, const MetricEntry& metric);

}  // namespace lsfem::detail
