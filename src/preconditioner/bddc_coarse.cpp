#include "preconditioner/bddc_coarse.hpp"

#include "preconditioner/coarse_solver.hpp"

namespace lsfem::detail {

BddcCoarseProblem::BddcCoarseProblem(const Space& fine, bool iterates,
                                     const std::function<bool(int, int)>& is_fixed)
    : facets_(fine.mesh(), fine.topology(), {Family::raviart_thomas}, {1}),
      numbers_(fine.mesh().cells.size()),
      cells_(numbers_.size()),
      values_(numbers_.size()) {
  for (int c = 0; c < count(numbers_); ++c) {
    const Element& lowest = facets_.element(fine.mesh().cells[c].shape, 0);
    const auto& facets = reference_cell(lowest.shape()).facets;
    for (int f = 0; f < count(facets); ++f)
      numbers_[c][f] = facets_.cell_dofs(c)[lowest.entity_nodes(facets[f].entity)[0]];
  }
  std::vector<bool> is_open(facets_.local_size());
  for (const Side& side : fine.topology().boundary())
    is_open[facet(side.cell, side.facet)] = !is_fixed(side.cell, side.facet);
  rows_.emplace(facets_, [&](int unknown) { return !is_open[unknown]; });
  matrix_ = make_matrix(*rows_, "mg_coarse_flux_");
  jumps_ = rows_->make_vector();
  multipliers_ = rows_->make_vector();
  solver_ = make_coarse_solver(*rows_, matrix_, iterates ? KSPCG : KSPPREONLY, true, "mg_coarse_flux_");
}

void BddcCoarseProblem::update() {
  check(MatZeroEntries(matrix_));
  double stiffest = 1;  // the weight of the divergence over that of the mass
  for (int c = 0; c < count(cells_); ++c) {
    const Matrix& compliance = *cells_[c].compliance;
    add_block(matrix_, *rows_, std::span(numbers_[c]).first(compliance.rows()), compliance / cells_[c].scale);
    stiffest = std::max(stiffest, compliance.trace() / std::abs(compliance.sum()));
  }
  finish_assembly(matrix_);
  // What is left of the jumps becomes divergence when neighbours are averaged.
  stiffest = facets_.communicator().max(stiffest);
  rounds_ = stiffest > 1e7 ? 2 : 1;
  const double tolerance = std::min(0.1, std::pow(stiffest, -1.0 / rounds_));
  constexpr int most_iterations = 50;
  check(KSPSetTolerances(solver_, tolerance, 0, 1e30, most_iterations));
  if (rows_->global_size() > 0) check(KSPSetUp(solver_));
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
  rows_->pick(on_facets, jumps_);
  check(KSPSolve(solver_, jumps_, multipliers_));
  std::ranges::fill(on_facets, 0);
  rows_->place(multipliers_, on_facets);
  facets_.update_ghosts(on_facets);
  for (int c = 0; c < count(cells_); ++c) {
    FacetValues loads{};
    for (int f = 0; f < cells_[c].compliance->rows(); ++f) loads[f] = -on_facets[facet(c, f)];
    add_loads(c, loads);
  }
}

void BddcCoarseProblem::solve() {
  for (int c = 0; c < count(cells_); ++c) {
    cells_[c] = {cells_[c].compliance, cells_[c].scale};
    add_loads(c, values_[c]);
  }
  for (int round = 0; round < rounds_ && rows_->global_size() > 0; ++round) remove_jumps();
}

}  // namespace lsfem::detail
