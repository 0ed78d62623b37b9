// The computational domain: a partitioned mesh, with its connectivity, boundary parts and batches of cells
// built once.
#pragma once

#include <vector>

#include "base/non_copyable.hpp"
#include "mesh/boundary.hpp"

namespace lsfem::detail {

/// A mesh with what every solve on it needs.
struct Domain : NonCopyable {
  /// Collective.
  explicit Domain(Mesh cells_and_nodes) : Domain(std::make_shared<const Mesh>(std::move(cells_and_nodes))) {}
  explicit Domain(std::shared_ptr<const Mesh> shared)
      : owner(std::move(shared)),
        mesh(*owner),
        topology(mesh),
        boundary(mesh, topology),
        cells(cell_batches(mesh)),
        length(bounding_box(mesh).longest_side()) {}

  std::shared_ptr<const Mesh> owner;  // a mesh as its file has it is not copied
  const Mesh& mesh;
  Topology topology;
  Boundary boundary;
  std::vector<Batch> cells;
  double length;  // the longest side of the bounding box
};

}  // namespace lsfem::detail
