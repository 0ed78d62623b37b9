// Restores each cell's total outflow, on the graph of cells. Two-point finite volumes would give the outflows
// of least dissipation: a conductance times the difference of two cells' potentials. But the totals must be
// met to rounding, and the dissipation need only be near the least. So the potentials are rough, and what
// they leave is carried away exactly:
//
// 1. Gauss-Seidel sweeps take the part of the totals that changes from cell to cell.
// 2. A solve for one potential on each aggregate of cells leaves totals that sum to zero over each.
// 3. Sweeps within the aggregates keep those sums, and a spanning tree of each takes the rest.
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
    bool is_regular;  // it is the only one
  };

  CellGraph(const Communicator& communicator, const std::vector<Node>& nodes, std::vector<Edge> edges);

  /// One cell of each part that nothing can leave, if it is on this rank. What such a part lacks in all stays
  /// there.
  [[nodiscard]] const std::vector<int>& anchors() const { return anchors_; }

  /// Outflows of little dissipation that, with the sinks, sum to `totals` on each cell, up to `tolerance`.
  std::vector<FacetValues> outflows(std::vector<double> totals, double tolerance);

  /// Replaces totals by about the potentials that drive them: one symmetric cycle of multigrid.
  void cycle(std::vector<double>& values);

 private:
  /// A vector of potentials has this rank's cells, then a zero for the boundary, then other ranks' cells.
  struct Link {
    double conductance;
    int other;  // in such a vector
    std::uint8_t facet;
    bool is_regular;        // it is the whole facet, so its flux may be changed alone
    bool is_inner = false;  // regular, and within an aggregate
  };
  enum class Links { all, inner };

  [[nodiscard]] int size() const { return count(sinks_); }
  [[nodiscard]] std::span<const Link> links_of(int cell) const {
    return std::span(links_).subspan(link_begin_[cell], link_begin_[cell + 1] - link_begin_[cell]);
  }
  void update_ghosts(std::vector<double>& potentials) const;
  void find_anchors();
  void aggregate();
  void make_solver();
  /// One Gauss-Seidel sweep. Not collective.
  void relax(Links links, bool is_forward, const std::vector<double>& totals,
             std::vector<double>& potentials) const;
  /// Adds a constant on each aggregate, by a solve to this relative tolerance, or else by one cycle.
  void correct(const std::vector<double>& totals, std::vector<double>& potentials,
               std::optional<double> tolerance) const;
  /// Moves the fluxes that the potentials drive from `totals` to `outflows`. Not collective, nor is the next.
  void drive(Links links, const std::vector<double>& potentials, std::vector<double>& totals,
             std::vector<FacetValues>& outflows) const;
  void carry_to_roots(std::vector<double>& totals, std::vector<FacetValues>& outflows) const;

  Communicator communicator_;
  std::vector<Link> links_;
  std::vector<int> link_begin_ = {0};
  std::vector<double> sinks_;  // an anchor has one too
  int potentials_ = 0;         // the length of their vector
  Owned<PetscSF> ghosts_;
  std::vector<int> anchors_;
  // Made on first use:
  std::vector<int> aggregate_of_;
  int aggregates_ = 0;
  std::vector<std::pair<int, int>> branches_;  // of the trees: a cell and its parent, which has come before
  Owned<Mat> matrix_;
  Owned<KSP> solver_;
};

}  // namespace lsfem::detail
