// Makes a broken flux conforming and balanced, by nearly the least change in the energy of the cells' models.
//
// CG works on the hybridised system. Whatever its trace, a repair gives a flux that is in H(div) and
// balances: each facet's jump is shared between its cells, a solve on the graph of cells restores their
// totals, and each interior follows. The trace also gives a lower bound on the least energy, and the repair's
// energy is the duality gap. So the iteration stops when the gap is small beside that bound; a fixed count
// would fail on slivers.
#pragma once

#include "hybridisation/policy.hpp"
#include "hybridisation/trace_preconditioner.hpp"

namespace lsfem::detail {

/// The coefficients of each batch of a Hybridisation: of fluxes, loads, or modes of the divergence.
using BatchArrays = std::vector<Packs>;

/// Everything here is collective.
class FluxProjection {
 public:
  /// `sources` are what the divergence is to equal, and `outflows` the data on the boundary, a vector of the
  /// traces. `prefix` is that of the options for the TracePreconditioner's coarse solve.
  FluxProjection(Hybridisation& hybrid, BatchArrays sources, LocalVector outflows, const std::string& prefix);

  /// Starts anew with other data, and with the preconditioner that it has.
  void restart(BatchArrays sources, LocalVector outflows);

  /// Changes `flux` by the d that minimises d^T M d - 2 loads^T d + `side_energy`. There may be no loads.
  /// `gap` is the share of the least energy or, with loads, of `energy`, that may be left. Returns that
  /// energy.
  double project(BatchArrays& flux, const BatchArrays& loads, double gap, double energy = 0);
  /// The same for a flux of zero, without sources and outflows, up to this share of the result's own energy.
  void solve(BatchArrays& flux, const BatchArrays& loads, double gap);

  /// What a flux leaves unmet of the transfers on the boundary and of the reactions, in their energy.
  [[nodiscard]] double side_energy(const BatchArrays& flux) const;

  int most_iterations = policy::most_flux_iterations;  // of one projection; any number gives a balanced flux
  int iterations = 0;
  bool was_cut_short = false;

 private:
  /// What the gap is a share of, and how each step of CG changes it.
  struct Reference {
    double energy;
    int trend;
    double rounding = 0;
  };

  double iterate(BatchArrays& flux, double gap, Reference reference);
  [[nodiscard]] double model_energy(const BatchArrays& flux) const;
  /// Returns the energy of the change.
  double solve_cells(BatchArrays& flux, const BatchArrays& loads) const;
  void follow_trace(LocalVector& change, BatchArrays& flux) const;
  /// What flows into each facet and is not taken away, under `trace_`.
  [[nodiscard]] LocalVector jumps(const BatchArrays& flux) const;
  /// Adds the repair if its energy is at most `allowed`, and returns that energy.
  double repair(BatchArrays& flux, double allowed) const;

  Hybridisation& hybrid_;
  const Space& traces_;
  BatchArrays sources_;
  LocalVector outflows_;
  LocalVector trace_;  // the next projection starts from it
  TracePreconditioner preconditioner_;
};

}  // namespace lsfem::detail
