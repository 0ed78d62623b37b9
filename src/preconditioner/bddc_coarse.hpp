// The coarse problem of BDDC, for the total flux out of each facet of each cell. It is solved by
// hybridisation: each cell keeps its own fluxes, and a multiplier on each facet
// makes those of neighbours cancel. The multipliers' matrix is like a Laplacian, so algebraic multigrid works
// on it.
#pragma once

#include <optional>

#include "space/assembler.hpp"

namespace lsfem::detail {

/// Options for the multipliers' solve have the prefix -mg_coarse_flux_. Everything but `set_cell` and
/// `values` is collective.
class BddcCoarseProblem {
 public:
  /// `is_fixed(cell, facet)` says where the flux is zero. One cycle of multigrid is enough where the mass
  /// outweighs the divergence. If it `iterates`, the solve is slightly nonlinear, which CG bears but GMRES
  /// does not.
  BddcCoarseProblem(const Space& fine, bool iterates, const std::function<bool(int, int)>& is_fixed);

  /// Numbers the facets of the mesh.
  [[nodiscard]] const Space& facets() const { return facets_; }
  [[nodiscard]] int facet(int cell, int local) const { return numbers_[cell][local]; }

  /// The inverse of a cell's matrix is `compliance` over `scale`. It must live until the next call.
  void set_cell(int cell, const Matrix& compliance, double scale) { cells_[cell] = {&compliance, scale}; }
  /// Follows the cells' matrices.
  void update();

  /// One for each facet of a cell: its loads before `solve`, and its fluxes after.
  [[nodiscard]] double* values(int cell) { return values_[cell].data(); }
  void solve();

 private:
  using FacetValues = std::array<double, most_facets>;
  struct CellProblem {
    const Matrix* compliance;
    double scale;
    FacetValues uneven_load = {};
    double mean_load = 0;
  };

  /// Also sets the cell's `values` to the fluxes under all its loads.
  void add_loads(int cell, const FacetValues& loads);
  void remove_jumps();

  Space facets_;
  std::vector<std::array<int, most_facets>> numbers_;
  std::vector<CellProblem> cells_;
  std::vector<FacetValues> values_;
  std::optional<SparseSystem> multipliers_;
  int rounds_ = 1;
};

}  // namespace lsfem::detail
