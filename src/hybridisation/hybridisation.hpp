// The hybridised Raviart-Thomas method. Each cell keeps its own flux, and a
// multiplier on the facets, the trace, makes the outflows of neighbours cancel. Its matrix H is the sum of
// the cells' Schur complements, and like a Laplacian.
#pragma once

#include "hybridisation/cell_graph.hpp"
#include "hybridisation/flux_element.hpp"

namespace lsfem::detail {

/// The cells of a batch, with what lies beyond their facets.
struct HybridBatch {
  Batch batch;
  const FluxElement* element;
  CellModel model = {};
  /// On the boundary, the outflow exceeds its datum by this times the trace, on the reference facet. It is
  /// zero where the flux is given, and infinite where u is.
  std::array<Pack, most_facets> transfer = {};
  // Set by `Hybridisation::set_up`:
  std::array<Pack, most_facets> share = {};  // of a jump, that this side gives up
  std::array<Pack, most_facets> part = {};   // one over the number of cells
  bool has_transfer = false;                 // that is finite and positive
};

/// Vectors are those of `traces`. Everything but the accessors, `gather` and `scatter` is collective.
class Hybridisation {
 public:
  /// The traces are those of a block in H(div) whose basis is nodal. The batches' models and transfers are to
  /// be filled in.
  Hybridisation(const Space& whole, int block, const std::vector<Batch>& cells);

  /// Factorises the cells, and weighs the sides of each facet.
  void set_up();

  /// y = H x, with both zero at the `fixed` dofs. The ghosts and dependent dofs of x are overwritten.
  void apply(LocalVector& x, LocalVector& y) const;
  /// What a batch's transfers let out under a trace, added to `outflow`.
  static void add_transfer(const HybridBatch& cells, const Pack* trace, Pack* outflow);

  void gather(const HybridBatch& cells, const LocalVector& values, Pack* result) const;
  void scatter(const HybridBatch& cells, const Pack* values, LocalVector& sums) const;
  /// The dof of a node on a facet of a cell.
  [[nodiscard]] int dof(int cell, int facet, int k) const;

  Space traces;
  std::map<CellKind, std::unique_ptr<FluxElement>> elements;  // of the local cells
  std::vector<HybridBatch> batches;
  Constraints hanging;  // of the coarse sides of hanging facets
  Constraints fixed;    // those too; on Dirichlet facets; and one dof at each anchor of the graph
  std::optional<CellGraph> graph;

 private:
  using FacetPacks = std::vector<std::array<Pack, most_facets>>;
  /// For each facet of each batch, the sum over the cells around it.
  [[nodiscard]] FacetPacks sum_around_facets(const FacetPacks& values) const;
  void make_graph(const FacetPacks& conductances);
  void fix_traces();

  std::map<CellKind, std::unique_ptr<FluxElement>> resistive_elements_;
};

}  // namespace lsfem::detail
