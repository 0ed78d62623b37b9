#include "hybridisation/cell_graph.hpp"

#include <numeric>

#include "base/disjoint_sets.hpp"
#include "multigrid/coarse_solver.hpp"
#include "multigrid/policy.hpp"

namespace lsfem::detail {

CellGraph::CellGraph(const Communicator& communicator, std::vector<Node> nodes, std::vector<Edge> edges)
    : communicator_(communicator),
      nodes_(std::move(nodes)),
      edges_(std::move(edges)),
      first_(communicator.offset(count(nodes_))) {
  std::vector<PetscInt> targets;
  std::vector<PetscInt> places;
  for (int k = 0; k < most_facets * count(nodes_); ++k) {
    const GlobalIndex neighbour = nodes_[k / most_facets].neighbours[k % most_facets];
    if (neighbour < 0) continue;
    targets.push_back(static_cast<PetscInt>(neighbour));
    places.push_back(k);
  }
  neighbours_ = make_star_forest(communicator, count(nodes_), targets, places);
  targets.clear();
  for (const Edge& edge : edges_) targets.push_back(static_cast<PetscInt>(edge.neighbour));
  ends_ = make_star_forest(communicator, count(nodes_), targets);
  find_anchors();
}

std::vector<double> CellGraph::beyond_edges(const double* values) const {
  std::vector<double> result(edges_.size());
  roots_to_leaves(ends_, values, result.data());
  return result;
}

std::vector<FacetValues> CellGraph::at_neighbours(const double* values, double beyond) const {
  FacetValues outside;
  outside.fill(beyond);
  std::vector<FacetValues> result(nodes_.size(), outside);
  roots_to_leaves(neighbours_, values, reinterpret_cast<double*>(result.data()));
  return result;
}

// Each connected part takes the least label of its cells, which is their number, or -1 if flux can leave
// there.
void CellGraph::find_anchors() {
  LocalSets parts(count(nodes_));
  std::vector<double> labels(nodes_.size());
  for (int c = 0; c < count(nodes_); ++c) {
    labels[c] = nodes_[c].sink > 0 ? -1 : static_cast<double>(first_ + c);
    for (int f = 0; f < most_facets; ++f) {
      const GlobalIndex other = nodes_[c].neighbours[f];
      if (other < 0 && nodes_[c].conductances[f] > 0) labels[c] = -1;
      if (other >= first_ && other < first_ + count(nodes_)) parts.join(c, static_cast<int>(other - first_));
    }
  }
  for (const auto& [side, other, conductance] : edges_) {
    if (other >= first_ && other < first_ + count(nodes_))
      parts.join(side.cell, static_cast<int>(other - first_));
  }
  for (bool has_changed = true; communicator_.any(has_changed);) {
    has_changed = parts.spread_least(labels);
    const std::vector<FacetValues> others = at_neighbours(labels.data(), HUGE_VAL);
    for (int c = 0; c < count(nodes_); ++c) {
      has_changed |= std::ranges::min(others[c]) < labels[c];
      labels[c] = std::min(labels[c], std::ranges::min(others[c]));
    }
    for (int k = 0; const double other : beyond_edges(labels.data())) {
      double& label = labels[edges_[k++].side.cell];
      has_changed |= other < label;
      label = std::min(label, other);
    }
  }
  for (int c = 0; c < count(nodes_); ++c) {
    if (labels[c] == static_cast<double>(first_ + c)) anchors_.push_back(c);
  }
}

void CellGraph::make_solver() {
  const int size = count(nodes_);
  std::vector<PetscInt> lengths(size, most_facets + 1);
  std::vector<double> diagonal(size);
  for (const Edge& edge : edges_) {
    ++lengths[edge.side.cell];
    diagonal[edge.side.cell] += edge.conductance;
  }
  std::vector<PetscInt> near = lengths;
  const GlobalIndex elsewhere = communicator_.sum(GlobalIndex{size}) - size;
  for (PetscInt& length : near) length = std::min<PetscInt>(length, size);
  for (PetscInt& length : lengths)
    length = static_cast<PetscInt>(std::min<GlobalIndex>(length - 1, elsewhere));
  check(MatCreateAIJ(communicator_.handle(), size, size, PETSC_DETERMINE, PETSC_DETERMINE, 0, near.data(), 0,
                     lengths.data(), matrix_.out()));
  check(MatSetOptionsPrefix(matrix_, internal_prefix));
  for (int c = 0; c < size; ++c) {
    const Node& node = nodes_[c];
    std::array<PetscInt, most_facets + 1> columns{};
    std::array<double, most_facets + 1> values{};
    const auto row = columns.back() = static_cast<PetscInt>(first_ + c);
    values.back() = diagonal[c];
    for (int f = 0; f < most_facets; ++f) {
      columns[f] = static_cast<PetscInt>(node.neighbours[f]);
      values[f] = -node.conductances[f];
      values.back() += node.conductances[f];
    }
    if (std::ranges::binary_search(anchors_, c)) values.back() = values.back() > 0 ? 2 * values.back() : 1;
    values.back() += node.sink;
    check(MatSetValues(matrix_, 1, &row, count(columns), columns.data(), values.data(), ADD_VALUES));
  }
  for (const auto& [side, other, conductance] : edges_)
    check(MatSetValue(matrix_, static_cast<PetscInt>(first_ + side.cell), static_cast<PetscInt>(other),
                      -conductance, ADD_VALUES));
  finish_assembly(matrix_);
  solver_ = make_coarse_solver(matrix_, KSPCG, true, policy::most_factorised_coarse_dofs, "mg_coarse_cells_");
}

void CellGraph::cycle(std::vector<double>& values) {
  if (solver_ == nullptr) make_solver();
  const Owned<Vec> right = make_vector(communicator_, count(nodes_));
  const Owned<Vec> solution = make_vector(communicator_, count(nodes_));
  std::ranges::copy(values, Entries<double>(right).begin());
  PC multigrid = nullptr;
  check(KSPGetPC(solver_, &multigrid));
  check(PCApply(multigrid, right, solution));
  const Entries<const double> potentials(solution);
  std::ranges::copy(potentials, values.begin());
}

// The differences of large potentials lose digits, so the solve is refined on the fluxes' own sums.
std::vector<FacetValues> CellGraph::outflows(std::vector<double> totals, double tolerance) {
  constexpr int most_rounds = 6;
  constexpr double least_tolerance = 1e-11;  // that CG reaches whatever the conductances
  constexpr int most_iterations = 200;
  std::vector<FacetValues> result(nodes_.size());
  const Owned<Vec> right = make_vector(communicator_, count(nodes_));
  const Owned<Vec> solution = make_vector(communicator_, count(nodes_));
  double before = HUGE_VAL;
  for (int round = 0; round < most_rounds; ++round) {
    double largest = 0;
    for (const int anchor : anchors_) totals[anchor] = 0;
    for (const double total : totals) largest = std::max(largest, std::abs(total));
    largest = communicator_.max(largest);
    if (largest <= tolerance || !(largest < before)) break;
    before = largest;
    if (solver_ == nullptr) make_solver();
    std::ranges::copy(totals, Entries<double>(right).begin());
    check(KSPSetTolerances(solver_, std::max(least_tolerance, tolerance / largest / 10), 0, 1e30,
                           most_iterations));
    check(KSPSolve(solver_, right, solution));
    const Entries<const double> potentials(solution);
    if (communicator_.any(!std::isfinite(std::reduce(potentials.begin(), potentials.end())))) break;
    const std::vector<FacetValues> others = at_neighbours(potentials.data(), 0);
    for (int c = 0; c < count(nodes_); ++c) {
      totals[c] -= nodes_[c].sink * potentials[c];
      for (int f = 0; f < most_facets; ++f) {
        const double flux = nodes_[c].conductances[f] * (potentials[c] - others[c][f]);
        result[c][f] += flux;
        totals[c] -= flux;
      }
    }
    for (int k = 0; const double other : beyond_edges(potentials.data())) {
      const auto& [side, neighbour, conductance] = edges_[k++];
      const double flux = conductance * (potentials[side.cell] - other);
      result[side.cell][side.facet] += flux;
      totals[side.cell] -= flux;
    }
  }
  return result;
}

}  // namespace lsfem::detail
