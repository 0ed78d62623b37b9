// Groups cells and facets into SIMD batches. A batch is all affine or all not, so that an affine one has a
// single Jacobian for each cell.
#pragma once

#include <array>
#include <vector>

#include "basis/quadrature.hpp"
#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// A facet of a local cell, or the `whole_cell`.
struct Side {
  auto operator<=>(const Side&) const = default;  // NOLINT(modernize-use-nullptr)

  int cell;
  int facet;
};

/// Cells of one shape, or the same facet of each, that go through a kernel together: one per lane.
/// Lanes from `size` on repeat the last cell.
struct Batch {
  std::array<int, lanes> cells;
  int size;
  int facet;
  Shape shape;
  bool affine;
};

std::vector<Batch> make_batches(const Mesh& mesh, const std::vector<Side>& sides);
std::vector<Side> all_cells(const Mesh& mesh);
inline std::vector<Batch> cell_batches(const Mesh& mesh) { return make_batches(mesh, all_cells(mesh)); }

}  // namespace lsfem::detail
