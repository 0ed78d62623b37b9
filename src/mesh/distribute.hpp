// Mesh partitioning and load balancing, without a graph partitioner. Recursive coordinate bisection (Berger
// and Bokhari, 1987) cuts the cells' centres across their longest extent, in the ratio of the ranks on each
// side. There is no halo of ghost cells.
#pragma once

#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// Partitions a mesh that is whole on rank 0, by recursive coordinate bisection. The bisection goes on
/// within each rank, so that cells that are close in space are close in memory. Collective.
Mesh distribute(const Communicator& communicator, Mesh whole);

/// Partitions the cells evenly again, in the order that they have through the ranks. Collective.
Mesh rebalance(Mesh mesh);

}  // namespace lsfem::detail
