#include "preconditioner/bddc_coarse.hpp"

#include "base/policy.hpp"
#include "multigrid/coarse_solver.hpp"

namespace lsfem::detail {

BddcCoarseProblem::BddcCoarseProblem(const Space& fine, bool iterates,
                                     const std::function<bool(int, int)>& is_fixed)
    : facets_(fine.mesh(), fine.topology(), {Family::raviart_thomas},
              {.degree = 1, .cuts = fine.basis().cuts}),
      numbers_(fine.mesh().cells.size()),
      cells_(numbers_.size()),
      values_(numbers_.size()) {
  for (int c = 0; c < count(numbers_); ++c) {
    const Element& lowest = facets_.element(fine.mesh().cells[c].kind(), 0);
    const auto& facets = reference_cell(lowest.shape()).facets;
    for (int f = 0; f < count(facets); ++f)
      numbers_[c][f] = facets_.cell_dofs(c)[lowest.entity_nodes(facets[f].entity)[0]];
  }
  // A facet with one cell and a free flux has no multiplier.
  LocalVector free_sides(facets_.local_size());
  for (const Side& side : fine.topology().boundary())
    free_sides[facet(side.cell, side.facet)] = is_fixed(side.cell, side.facet) ? 0 : 1;
  for (const auto& [cell, local] : fine.basis().cuts)
    free_sides[facet(cell, local)] = is_fixed(cell, local) ? 0 : 1;
  facets_.sum_over_ranks(free_sides);
  multipliers_.emplace(make_coarse_system(DofSubset(facets_, [&](int dof) { return free_sides[dof] != 1; }),
                                          iterates ? KSPCG : KSPPREONLY, true, "mg_coarse_flux_"));
}

void BddcCoarseProblem::update() {
  const SparseSystem& system = *multipliers_;
  check(MatZeroEntries(system.matrix));
  double stiffest = 1;  // the weight of the divergence over that of the mass
  for (int c = 0; c < count(cells_); ++c) {
    const Matrix& compliance = *cells_[c].compliance;
    add_block(system.matrix, system.rows, std::span(numbers_[c]).first(compliance.rows()),
              compliance / cells_[c].scale);
    stiffest = std::max(stiffest, compliance.trace() / std::abs(compliance.sum()));
  }
  finish_assembly(system.matrix);
  // What is left of the jumps becomes divergence when neighbours are averaged, so they must fall by
  // 1 / stiffest. If one solve cannot be relied on for that, there are two.
  stiffest = facets_.communicator().max(stiffest);
  rounds_ = 1 / stiffest < policy::least_accuracy ? 2 : 1;
  const double tolerance = std::min(0.1, std::pow(stiffest, -1.0 / rounds_));
  constexpr int most_iterations = 50;
  check(KSPSetTolerances(system.solver, tolerance, 0, 1e30, most_iterations));
  if (system.rows.global_size() > 0) check(KSPSetUp(system.solver));
}

// The mean load is kept apart: it may be huge, but moves little flux, which rounding would swamp.
void BddcCoarseProblem::add_loads(int cell, const FacetValues& loads) {
  auto& [compliance, scale, uneven, mean] = cells_[cell];
  const auto size = static_cast<int>(compliance->rows());
  double shift = 0;
  for (int f = 0; f < size; ++f) shift += (uneven[f] += loads[f]) / size;
  for (int f = 0; f < size; ++f) uneven[f] -= shift;
  mean += shift;
  for (int f = 0; f < size; ++f) {
    double flux = 0;
    double sum = 0;
    for (int k = 0; k < size; ++k) {
      flux += (*compliance)(k, f) * uneven[k];
      sum += (*compliance)(k, f);
    }
    values_[cell][f] = (flux + sum * mean) / scale;
  }
}

void BddcCoarseProblem::remove_jumps() {
  LocalVector on_facets(facets_.local_size());
  for (int c = 0; c < count(cells_); ++c) {
    for (int f = 0; f < cells_[c].compliance->rows(); ++f) on_facets[facet(c, f)] += values_[c][f];
  }
  facets_.add_to_owners(on_facets);
  LocalVector multipliers(facets_.local_size());
  multipliers_->solve(on_facets, multipliers);
  facets_.update_ghosts(multipliers);
  for (int c = 0; c < count(cells_); ++c) {
    FacetValues loads{};
    for (int f = 0; f < cells_[c].compliance->rows(); ++f) loads[f] = -multipliers[facet(c, f)];
    add_loads(c, loads);
  }
}

void BddcCoarseProblem::solve() {
  for (int c = 0; c < count(cells_); ++c) {
    cells_[c] = {cells_[c].compliance, cells_[c].scale};
    add_loads(c, values_[c]);
  }
  for (int round = 0; round < rounds_; ++round) remove_jumps();
}

}  // namespace lsfem::detail
