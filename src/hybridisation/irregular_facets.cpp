#include "hybridisation/irregular_facets.hpp"

#include <set>

#include "space/dependencies.hpp"
#include "space/facet_restriction.hpp"

namespace lsfem::detail {
namespace {

std::vector<IrregularSide> uncut_sides(const Space& traces) {
  const std::set cuts(traces.basis().cuts.begin(), traces.basis().cuts.end());
  std::vector<IrregularSide> sides = traces.topology().irregular();
  std::erase_if(sides, [&](const IrregularSide& irregular) {
    return cuts.contains({irregular.side.cell, irregular.side.facet});
  });
  return sides;
}

}  // namespace

ConstraintEntries hanging_traces(const Hybridisation& hybrid) {
  const Space& traces = hybrid.traces;
  Dependencies dependencies(traces);
  const std::vector<IrregularSide> sides = uncut_sides(traces);
  std::vector<std::pair<EntityKey, ConstraintEntries>> offers;  // their dofs are places on the coarse facet
  for (const IrregularSide& own : sides) {
    ConstraintEntries& entries = offers.emplace_back(own.family, ConstraintEntries()).second;
    if (own.kind == IrregularSide::junction) continue;
    const Matrix& weights = outflow_weights(traces.mesh(), traces.basis(), own);
    for (int k = 0; k < weights.rows(); ++k) {
      const GlobalIndex dof = dependencies.global(hybrid.dof(own.side.cell, own.side.facet, k));
      for (int j = 0; j < weights.cols() && !is_flux_master(own, weights, k); ++j) {
        if (weights(k, j) != 0) entries.push_back({j, dof, -weights(k, j)});
      }
    }
  }
  for (int s = 0; auto& lists : meet(traces.communicator(), offers)) {
    lists.push_back(std::move(offers[s].second));
    const IrregularSide& coarse = sides[s++];
    if (coarse.kind != IrregularSide::coarse) continue;
    for (const ConstraintEntries& list : lists) {
      for (const auto& [place, master, weight] : list)
        dependencies.add(hybrid.dof(coarse.side.cell, coarse.side.facet, place), {master, weight});
    }
  }
  return std::move(dependencies).resolved();
}

// A junction is a star of conductors c_i, which is the same as c_i c_j / sum c between any two. The flux
// through a hanging facet is even, and goes with the coarse potential less the mean of the fine ones, which
// have the shares s_i; its energy is that of conductors c s_i to each, and -c s_i s_j between them.
std::vector<CellGraph::Edge> irregular_edges(const Space& traces,
                                             const std::function<double(Side)>& conductance) {
  struct Member {
    GlobalIndex cell;
    double conductance;
    double weight;  // of its potential
  };
  const GlobalIndex first = traces.communicator().offset(count(traces.mesh().cells));
  const std::vector<IrregularSide> sides = uncut_sides(traces);
  std::vector<std::pair<EntityKey, std::vector<Member>>> entries;
  entries.reserve(sides.size());
  for (const IrregularSide& own : sides)
    entries.push_back(
        {own.family,
         {{first + own.side.cell, conductance(own.side), own.kind == IrregularSide::fine ? -own.share : 1}}});
  std::vector<CellGraph::Edge> edges;
  for (int s = 0; const auto& others : meet(traces.communicator(), entries)) {
    const Member& own = entries[s].second[0];
    const IrregularSide& irregular = sides[s++];
    double sum = own.conductance;
    double resistance = own.weight * own.weight / own.conductance;
    for (const std::vector<Member>& other : others) {
      sum += other[0].conductance;
      resistance += other[0].weight * other[0].weight / other[0].conductance;
    }
    for (const std::vector<Member>& other : others)
      edges.push_back({irregular.side, other[0].cell,
                       irregular.kind == IrregularSide::junction
                           ? own.conductance * other[0].conductance / sum
                           : -own.weight * other[0].weight / resistance,
                       irregular.is_whole});
  }
  return edges;
}

}  // namespace lsfem::detail
