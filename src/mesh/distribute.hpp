// Mesh partitioning and load balancing, without a graph partitioner. Recursive coordinate bisection
// cuts the cells' centres across their longest extent, in the ratio of the ranks on each
// side. There is no halo of ghost cells.
//
// METIS 5.1 cuts fewer facets, but does not pay. On problems/cases/cooler.geo with 144,000 tetrahedra:
//
//   parts                            2     3     8     16    64
//   inner facets cut, %: bisection   0.2   0.9   2.2   3.0   4.5
//                        METIS       0.2   0.3   0.7   1.1   2.5
//
// Its largest part is up to 3 % too large, and with its graph it takes 0.3 s on rank 0, where bisection takes
// 0.04 s. The whole solve at degree 2 takes 11 s on two ranks with either; an even share of that among 64
// ranks is about METIS's own time.
#pragma once

#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// Partitions a mesh that is whole on rank 0, by recursive coordinate bisection. The bisection goes on
/// within each rank, so that cells that are close in space are close in memory. Collective.
Mesh distribute(const Communicator& communicator, Mesh mesh);

/// Partitions the cells evenly again, in the order that they have through the ranks. Collective.
Mesh rebalance(Mesh mesh);

}  // namespace lsfem::detail
