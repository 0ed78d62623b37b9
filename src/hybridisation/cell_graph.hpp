// Restores each cell's total outflow, by a two-point finite volume solve on the graph of cells: the flux from
// a cell to its neighbour is a conductance times the difference of their potentials.
#pragma once

#include "space/assembler.hpp"

namespace lsfem::detail {

using FacetValues = std::array<double, most_facets>;

/// Everything here is collective.
class CellGraph {
 public:
  struct Node {
    FacetValues conductances = {};                    // the same from both sides of a facet
    std::array<GlobalIndex, most_facets> neighbours;  // in the order of all ranks' cells; -1 for the boundary
    double sink = 0;                                  // a conductance to the potential zero, within the cell
  };

  /// One of several that leave a cell through an irregular facet. The neighbour has the same edge, and the
  /// conductance may be negative.
  struct Edge {
    Side side;
    GlobalIndex neighbour;
    double conductance;
  };

  CellGraph(const Communicator& communicator, std::vector<Node> nodes, std::vector<Edge> edges);

  /// One cell of each part that nothing can leave, if it is on this rank. What such a part lacks in all stays
  /// there.
  [[nodiscard]] const std::vector<int>& anchors() const { return anchors_; }

  /// The outflows of least dissipation that, with the sinks, sum to `totals` on each cell, up to `tolerance`.
  std::vector<FacetValues> outflows(std::vector<double> totals, double tolerance);

  /// Replaces totals by about the potentials that drive them: one cycle of multigrid.
  void cycle(std::vector<double>& values);

 private:
  [[nodiscard]] std::vector<FacetValues> at_neighbours(const double* values, double beyond) const;
  [[nodiscard]] std::vector<double> beyond_edges(const double* values) const;
  void find_anchors();
  void make_solver();

  Communicator communicator_;
  std::vector<Node> nodes_;
  std::vector<Edge> edges_;
  GlobalIndex first_;
  Owned<PetscSF> neighbours_;
  Owned<PetscSF> ends_;  // of the edges
  std::vector<int> anchors_;
  Owned<Mat> matrix_;
  Owned<KSP> solver_;
};

}  // namespace lsfem::detail
