#include "hybridisation/irregular_facets.hpp"

#include <set>

#include "space/hanging_nodes.hpp"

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
  const std::vector<GlobalIndex> global = traces.global_dofs();
  const std::vector<IrregularSide> sides = uncut_sides(traces);
  std::vector<std::pair<EntityKey, ConstraintEntries>> offers;  // their dofs are places on the coarse facet
  for (const IrregularSide& fine : sides) {
    ConstraintEntries& entries = offers.emplace_back(fine.family, ConstraintEntries()).second;
    if (fine.kind != IrregularSide::fine) continue;
    const Matrix& weights = restriction_to(traces.mesh(), fine, Family::raviart_thomas, traces.degree());
    for (int k = 0; k < weights.rows(); ++k) {
      for (int j = 0; j < weights.cols(); ++j)
        entries.push_back({j, global[hybrid.dof(fine.side.cell, fine.side.facet, k)], weights(k, j)});
    }
  }
  ConstraintEntries entries;
  for (int s = 0; const auto& lists : meet(traces.communicator(), offers)) {
    const IrregularSide& coarse = sides[s++];
    if (coarse.kind != IrregularSide::coarse) continue;
    for (const ConstraintEntries& list : lists) {
      for (const auto& [place, master, weight] : list)
        entries.push_back({hybrid.dof(coarse.side.cell, coarse.side.facet, place), master, weight});
    }
  }
  return entries;
}

// A junction is a star of conductors c_i, which is the same as c_i c_j / sum c between any two. The flux
// through a hanging facet is even, and goes with the coarse potential less the mean of the n fine ones; its
// energy is that of conductors c / n to each, and -c / n^2 between them.
std::vector<CellGraph::Edge> irregular_edges(const Space& traces,
                                             const std::function<double(Side)>& conductance) {
  struct Member {
    GlobalIndex cell;
    double conductance;
    double weight;  // of its potential
  };
  const GlobalIndex first = traces.communicator().offset(count(traces.mesh().cells));
  const double halves = 1 << (traces.mesh().dimension - 1);
  const std::vector<IrregularSide> sides = uncut_sides(traces);
  std::vector<std::pair<EntityKey, std::vector<Member>>> entries;
  entries.reserve(sides.size());
  for (const IrregularSide& own : sides)
    entries.push_back({own.family,
                       {{first + own.side.cell, conductance(own.side),
                         own.kind == IrregularSide::fine ? -1 / halves : 1}}});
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
                           : -own.weight * other[0].weight / resistance});
  }
  return edges;
}

}  // namespace lsfem::detail
