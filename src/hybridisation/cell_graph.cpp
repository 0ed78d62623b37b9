#include "hybridisation/cell_graph.hpp"

#include <numeric>

#include "base/disjoint_sets.hpp"
#include "hybridisation/policy.hpp"
#include "multigrid/coarse_solver.hpp"

namespace lsfem::detail {

CellGraph::CellGraph(const Communicator& communicator, const std::vector<Node>& nodes,
                     std::vector<Edge> edges)
    : communicator_(communicator), sinks_(nodes.size()) {
  const GlobalIndex first = communicator.offset(size());
  std::vector<PetscInt> ghosts;
  const auto add_link = [&](int cell, int facet, GlobalIndex neighbour, double conductance, bool is_regular) {
    if (neighbour == first + cell || (neighbour < 0 && !(conductance > 0))) return;
    const bool is_here = neighbour >= first && neighbour < first + size();
    if (!is_here && neighbour >= 0) ghosts.push_back(static_cast<PetscInt>(neighbour));
    const int other =
        is_here ? static_cast<int>(neighbour - first) : size() + (neighbour < 0 ? 0 : count(ghosts));
    links_.push_back({conductance, other, static_cast<std::uint8_t>(facet), is_regular});
  };
  std::ranges::stable_sort(edges, {}, [](const Edge& edge) { return edge.side.cell; });
  links_.reserve(most_facets * nodes.size() + edges.size());
  auto edge = edges.begin();
  for (int c = 0; c < size(); ++c) {
    sinks_[c] = nodes[c].sink;
    for (int f = 0; f < most_facets; ++f)
      add_link(c, f, nodes[c].neighbours[f], nodes[c].conductances[f], true);
    for (; edge != edges.end() && edge->side.cell == c; ++edge)
      add_link(c, edge->side.facet, edge->neighbour, edge->conductance, edge->is_regular);
    link_begin_.push_back(count(links_));
  }
  potentials_ = size() + 1 + count(ghosts);
  ghosts_ = make_star_forest(communicator, size(), ghosts);
  find_anchors();
}

void CellGraph::update_ghosts(std::vector<double>& potentials) const {
  roots_to_leaves(ghosts_, potentials.data(), potentials.data() + size() + 1);
}

// Each connected part takes the least label of its cells, which is their number, or -1 if flux can leave
// there.
void CellGraph::find_anchors() {
  const auto first = static_cast<double>(communicator_.offset(size()));
  LocalSets parts(potentials_);
  std::vector<double> labels(potentials_, HUGE_VAL);
  labels[size()] = -1;
  for (int c = 0; c < size(); ++c) {
    labels[c] = sinks_[c] > 0 ? -1 : first + c;
    for (const Link& link : links_of(c)) {
      if (link.other > c) parts.join(c, link.other);
    }
  }
  do update_ghosts(labels);
  while (communicator_.any(parts.spread_least(labels)));
  for (int c = 0; c < size(); ++c) {
    if (labels[c] != first + c) continue;
    anchors_.push_back(c);
    for (const Link& link : links_of(c)) sinks_[c] += link.conductance;
    if (!(sinks_[c] > 0)) sinks_[c] = 1;
  }
}

// Each aggregate grows breadth first, along strong links. One that cannot reach its size joins a neighbour.
void CellGraph::aggregate() {
  std::vector<double> strongest(size());
  for (int c = 0; c < size(); ++c) {
    for (const Link& link : links_of(c)) strongest[c] = std::max(strongest[c], link.conductance);
  }
  const auto is_strong = [&](int cell, const Link& link) {
    return link.is_regular && link.other < size() &&
           link.conductance > policy::strong_link * std::max(strongest[cell], strongest[link.other]);
  };
  aggregate_of_.assign(size(), -1);
  branches_.reserve(size());
  std::vector<int> members;
  for (int seed = 0; seed < size(); ++seed) {
    if (aggregate_of_[seed] >= 0) continue;
    const std::span<const Link> around = links_of(seed);
    const auto host = std::ranges::find_if(
        around, [&](const Link& link) { return is_strong(seed, link) && aggregate_of_[link.other] >= 0; });
    members = {seed};
    aggregate_of_[seed] = aggregates_;
    for (int k = 0; k < count(members) && count(members) < policy::aggregate_cells; ++k) {
      for (const Link& link : links_of(members[k])) {
        if (!is_strong(members[k], link) || aggregate_of_[link.other] >= 0) continue;
        aggregate_of_[link.other] = aggregates_;
        branches_.emplace_back(link.other, members[k]);
        members.push_back(link.other);
      }
    }
    if (host == around.end() || count(members) >= policy::aggregate_cells) {
      ++aggregates_;
      continue;
    }
    branches_.emplace(branches_.end() - (count(members) - 1), seed, host->other);
    for (const int cell : members) aggregate_of_[cell] = aggregate_of_[host->other];
  }
  for (int c = 0; c < size(); ++c) {
    for (int k = link_begin_[c]; k < link_begin_[c + 1]; ++k) {
      Link& link = links_[k];
      link.is_inner = link.is_regular && link.other < size() && aggregate_of_[link.other] == aggregate_of_[c];
    }
  }
}

// The matrix is P^T A P, where P gives each cell its aggregate's potential.
void CellGraph::make_solver() {
  aggregate();
  const GlobalIndex first = communicator_.offset(aggregates_);
  std::vector<double> numbers(potentials_, -1);  // PETSc skips the boundary's
  for (int c = 0; c < size(); ++c) numbers[c] = static_cast<double>(first + aggregate_of_[c]);
  update_ghosts(numbers);
  std::vector<PetscInt> near(aggregates_, 1);
  std::vector<PetscInt> far(aggregates_);
  std::vector<double> diagonal(aggregates_);
  for (int c = 0; c < size(); ++c) {
    diagonal[aggregate_of_[c]] += sinks_[c];
    for (const Link& link : links_of(c)) {
      if (numbers[link.other] == numbers[c]) continue;
      ++(link.other > size() ? far : near)[aggregate_of_[c]];
      diagonal[aggregate_of_[c]] += link.conductance;
    }
  }
  const GlobalIndex elsewhere = communicator_.sum(GlobalIndex{aggregates_}) - aggregates_;
  for (PetscInt& length : near) length = std::min<PetscInt>(length, aggregates_);
  for (PetscInt& length : far) length = static_cast<PetscInt>(std::min<GlobalIndex>(length, elsewhere));
  check(MatCreateAIJ(communicator_.handle(), aggregates_, aggregates_, PETSC_DETERMINE, PETSC_DETERMINE, 0,
                     near.data(), 0, far.data(), matrix_.out()));
  check(MatSetOptionsPrefix(matrix_, internal_prefix));
  const auto add = [&](auto row, auto column, double value) {
    check(MatSetValue(matrix_, static_cast<PetscInt>(row), static_cast<PetscInt>(column), value, ADD_VALUES));
  };
  for (int k = 0; k < aggregates_; ++k) add(first + k, first + k, diagonal[k]);
  for (int c = 0; c < size(); ++c) {
    for (const Link& link : links_of(c)) {
      if (numbers[link.other] != numbers[c]) add(numbers[c], numbers[link.other], -link.conductance);
    }
  }
  finish_assembly(matrix_);
  solver_ = make_coarse_solver(matrix_, KSPCG, true, policy::most_factorised_dofs, "mg_coarse_cells_");
}

void CellGraph::relax(Links links, bool is_forward, const std::vector<double>& totals,
                      std::vector<double>& potentials) const {
  for (int k = 0; k < size(); ++k) {
    const int c = is_forward ? k : size() - 1 - k;
    double sum = totals[c];
    double diagonal = links == Links::all ? sinks_[c] : 0;
    for (const Link& link : links_of(c)) {
      const double conductance = link.conductance * static_cast<double>(links == Links::all || link.is_inner);
      sum += conductance * potentials[link.other];
      diagonal += conductance;
    }
    if (diagonal > 0) potentials[c] = sum * (1 / diagonal);
  }
}

void CellGraph::correct(const std::vector<double>& totals, std::vector<double>& potentials,
                        std::optional<double> tolerance) const {
  constexpr int most_iterations = 200;
  const Owned<Vec> right = make_vector(communicator_, aggregates_);
  const Owned<Vec> solution = make_vector(communicator_, aggregates_);
  {
    const Entries<double> sums(right);
    for (int c = 0; c < size(); ++c) {
      double left = totals[c] - sinks_[c] * potentials[c];
      for (const Link& link : links_of(c))
        left -= link.conductance * (potentials[c] - potentials[link.other]);
      sums[aggregate_of_[c]] += left;
    }
  }
  if (tolerance) {
    check(KSPSetTolerances(solver_, *tolerance, 0, 1e30, most_iterations));
    check(KSPSolve(solver_, right, solution));
  } else {
    PC multigrid = nullptr;
    check(KSPGetPC(solver_, &multigrid));
    check(PCApply(multigrid, right, solution));
  }
  const Entries<const double> levels(solution);
  for (int c = 0; c < size(); ++c) potentials[c] += levels[aggregate_of_[c]];
  update_ghosts(potentials);
}

void CellGraph::cycle(std::vector<double>& values) {
  if (solver_ == nullptr) make_solver();
  std::vector<double> potentials(potentials_);
  relax(Links::all, true, values, potentials);
  update_ghosts(potentials);
  correct(values, potentials, std::nullopt);
  relax(Links::all, false, values, potentials);
  std::copy_n(potentials.begin(), size(), values.begin());
}

void CellGraph::drive(Links links, const std::vector<double>& potentials, std::vector<double>& totals,
                      std::vector<FacetValues>& outflows) const {
  for (int c = 0; c < size(); ++c) {
    if (links == Links::all) totals[c] -= sinks_[c] * potentials[c];
    for (const Link& link : links_of(c)) {
      if (links == Links::inner && !link.is_inner) continue;
      const double flux = link.conductance * (potentials[c] - potentials[link.other]);
      outflows[c][link.facet] += flux;
      totals[c] -= flux;
    }
  }
}

// Two cells may share several facets, as in a narrow periodic box. Each then takes its share.
void CellGraph::carry_to_roots(std::vector<double>& totals, std::vector<FacetValues>& outflows) const {
  const auto send = [&](int from, int to, double flux) {
    double sum = 0;
    for (const Link& link : links_of(from)) sum += link.is_inner && link.other == to ? link.conductance : 0;
    for (const Link& link : links_of(from)) {
      if (link.is_inner && link.other == to) outflows[from][link.facet] += link.conductance / sum * flux;
    }
    totals[from] -= flux;
  };
  for (auto branch = branches_.rbegin(); branch != branches_.rend(); ++branch) {
    const auto [cell, parent] = *branch;
    send(parent, cell, -totals[cell]);
    send(cell, parent, totals[cell]);
  }
}

// The differences of large potentials lose digits, so the solve is refined on the fluxes' own sums.
std::vector<FacetValues> CellGraph::outflows(std::vector<double> totals, double tolerance) {
  constexpr int most_rounds = 6;
  constexpr double least_tolerance = 1e-11;  // that CG reaches whatever the conductances
  std::vector<FacetValues> result(size());
  std::vector<double> potentials;
  double before = HUGE_VAL;
  for (int round = 0; round < most_rounds; ++round) {
    double largest = 0;
    for (const double total : totals) largest = std::max(largest, std::abs(total));
    largest = communicator_.max(largest);
    if (largest <= tolerance || !(largest < before)) break;
    before = largest;
    if (solver_ == nullptr) make_solver();
    const int sweeps = round == 0 ? policy::cell_sweeps : 0;  // later totals are too small to dissipate
    potentials.assign(potentials_, 0);
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      relax(Links::all, sweep % 2 == 0, totals, potentials);
      update_ghosts(potentials);
    }
    correct(totals, potentials, std::max(least_tolerance, tolerance / largest / 10));
    if (communicator_.any(!std::isfinite(std::reduce(potentials.begin(), potentials.end())))) break;
    drive(Links::all, potentials, totals, result);
    potentials.assign(potentials_, 0);
    for (int sweep = 0; sweep < sweeps; ++sweep) relax(Links::inner, sweep % 2 == 0, totals, potentials);
    drive(Links::inner, potentials, totals, result);
    carry_to_roots(totals, result);
  }
  return result;
}

}  // namespace lsfem::detail
