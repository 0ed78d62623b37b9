// The computational domain: a partitioned mesh, with its connectivity, boundary parts and batches of cells
// built once.
#pragma once

#include <vector>

#include "mesh/boundary.hpp"

namespace lsfem::detail {

/// A mesh with what every solve on it needs.
struct Domain {
  /// Collective.
  explicit Domain(Mesh cells_and_nodes)
      : mesh(std::move(cells_and_nodes)),
        topology(mesh),
        boundary(mesh, topology),
        cells(cell_batches(mesh)),
        length(bounding_box(mesh).longest_side()) {}
  Domain(const Domain&) = delete;
  Domain& operator=(const Domain&) = delete;
  ~Domain() = default;

  Mesh mesh;
  Topology topology;
  Boundary boundary;
  std::vector<Batch> cells;
  double length;  // the longest side of the bounding box
};

}  // namespace lsfem::detail
