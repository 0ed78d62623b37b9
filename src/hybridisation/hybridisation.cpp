#include "hybridisation/hybridisation.hpp"

#include "hybridisation/irregular_facets.hpp"

namespace lsfem::detail {
namespace {

/// The inflow through each facet for a trace of 1 on that facet alone.
std::array<Pack, most_facets> conductances_of(const HybridBatch& cells) {
  const FluxElement& element = *cells.element;
  std::array<Pack, most_facets> result{};
  Packs trace(element.skeleton.size());
  Packs inflow(trace.size());
  const bool is_symmetric =
      is_tensor(cells.batch.shape) && cells.model.series.empty();  // between opposite facets
  for (int f = 0; f < count(element.on_facet); ++f) {
    if (is_symmetric && f % 2 == 1) {
      result[f] = result[f - 1];
      continue;
    }
    for (int k = 0; k < count(trace); ++k)
      trace[k] = broadcast(element.skeleton[k].facet == f ? element.skeleton[k].weight : 0);
    element.schur(cells.model, trace.data(), inflow.data());
    for (const int k : element.on_facet[f]) result[f] += trace[k] * inflow[k];
  }
  return result;
}

}  // namespace

Hybridisation::Hybridisation(const Space& whole, int block, const std::vector<Batch>& cells)
    : traces(whole, block), hanging(traces), fixed(traces) {
  batches.reserve(cells.size());
  for (const Batch& batch : cells) {
    std::unique_ptr<FluxElement>& element = elements[batch.kind()];
    if (!element) element = make_flux_element(batch.shape, traces.degree_on(batch.kind()));
    batches.push_back({batch, element.get()});
  }
  if (traces.topology().has_hanging_nodes())
    hanging = Constraints(traces, {},
                          [entries = hanging_traces(*this)](const Space& /*space*/) { return entries; });
}

int Hybridisation::dof(int cell, int facet, int k) const {
  return traces.cell_dofs(cell)[elements.at(traces.mesh().cells[cell].kind())->on_facet[facet][k]];
}

void Hybridisation::gather(const HybridBatch& cells, const LocalVector& values, Pack* result) const {
  std::array<const int*, lanes> dofs{};
  for (int lane = 0; lane < lanes; ++lane) dofs[lane] = traces.cell_dofs(cells.batch.cells[lane]).data();
  for (int k = 0; k < count(cells.element->skeleton); ++k)
    result[k] = make_pack([&](int lane) { return values[dofs[lane][k]]; });
}

void Hybridisation::scatter(const HybridBatch& cells, const Pack* values, LocalVector& sums) const {
  for (int lane = 0; lane < cells.batch.size; ++lane) {
    const std::span<const int> dofs = traces.cell_dofs(cells.batch.cells[lane]);
    for (int k = 0; k < count(dofs); ++k) sums[dofs[k]] += values[k][lane];
  }
}

// The two cells of a facet may order its dofs differently, so all of them take the sum.
Hybridisation::FacetPacks Hybridisation::sum_around_facets(const FacetPacks& values) const {
  LocalVector sums(traces.local_size());
  FacetPacks result(batches.size());
  const auto for_each_facet = [&](const auto& action) {
    for (int b = 0; b < count(batches); ++b) {
      const HybridBatch& cells = batches[b];
      for (int lane = 0; lane < lanes; ++lane) {
        for (int f = 0; f < count(cells.element->on_facet); ++f)
          action(b, f, lane, traces.cell_dofs(cells.batch.cells[lane]), cells.element->on_facet[f]);
      }
    }
  };
  for_each_facet([&](int b, int f, int lane, std::span<const int> dofs, const std::vector<int>& places) {
    for (int k = 0; k < count(places) && lane < batches[b].batch.size; ++k)
      sums[dofs[places[k]]] += values[b][f][lane];
  });
  traces.sum_over_ranks(sums);
  for_each_facet([&](int b, int f, int lane, std::span<const int> dofs, const std::vector<int>& places) {
    result[b][f][lane] = sums[dofs[places[0]]];
  });
  return result;
}

void Hybridisation::set_up() {
  FacetPacks conductances;
  conductances.reserve(batches.size());
  for (HybridBatch& cells : batches) {
    if (!std::ranges::all_of(cells.model.resistance, [](const Pack& value) { return is_zero(value); })) {
      std::unique_ptr<FluxElement>& resistive = resistive_elements_[cells.batch.kind()];
      if (!resistive) resistive = make_resistive_flux_element(*cells.element);
      cells.element = resistive.get();
    }
    cells.element->factorise(cells.model);
    conductances.push_back(conductances_of(cells));
    for (const Pack& transfer : cells.transfer)
      cells.has_transfer |= !is_zero(transfer < HUGE_VAL ? transfer : Pack{});
  }
  make_graph(conductances);
  fix_traces();
}

// The sides of a facet are conductors in series. The better one takes more of a jump.
void Hybridisation::make_graph(const FacetPacks& conductances) {
  const auto first = static_cast<double>(traces.communicator().offset(count(traces.mesh().cells)));
  FacetPacks resistances = conductances;
  FacetPacks numbers(batches.size());  // from 1
  FacetPacks ones(batches.size());
  for (int b = 0; b < count(batches); ++b) {
    for (Pack& value : resistances[b]) value = 1 / value;
    ones[b].fill(broadcast(1));
    numbers[b].fill(make_pack([&](int lane) { return first + batches[b].batch.cells[lane] + 1; }));
  }
  const FacetPacks in_parallel = sum_around_facets(conductances);
  const FacetPacks in_series = sum_around_facets(resistances);
  const FacetPacks both_numbers = sum_around_facets(numbers);
  const FacetPacks members = traces.mesh().codimension > 0 ? sum_around_facets(ones) : ones;
  std::vector<CellGraph::Node> nodes(traces.mesh().cells.size());
  std::vector<FacetValues> own(nodes.size());
  for (int b = 0; b < count(batches); ++b) {
    HybridBatch& cells = batches[b];
    for (int lane = 0; lane < lanes; ++lane) {
      CellGraph::Node& node = nodes[cells.batch.cells[lane]];
      node.neighbours.fill(-1);
      node.sink = cells.model.reaction[lane] * std::pow(cells.element->root_measure, 2);
      for (int f = 0; f < count(cells.element->on_facet); ++f) {
        const double beyond = cells.transfer[f][lane] * cells.element->facet_measures[f];
        own[cells.batch.cells[lane]][f] = conductances[b][f][lane];
        node.neighbours[f] =
            members[b][f][lane] > 2 ? -1 : std::llround(both_numbers[b][f][lane] - numbers[b][f][lane]) - 1;
        node.conductances[f] = 1 / (in_series[b][f][lane] + (node.neighbours[f] < 0 ? 1 / beyond : 0));
        cells.share[f][lane] = conductances[b][f][lane] / (in_parallel[b][f][lane] + beyond);
        cells.part[f][lane] = node.neighbours[f] < 0 ? 1 / members[b][f][lane] : 0.5;
      }
    }
  }
  graph.emplace(traces.communicator(), nodes,
                traces.topology().is_regular()
                    ? std::vector<CellGraph::Edge>()
                    : irregular_edges(traces, [&](Side side) { return own[side.cell][side.facet]; }));
}

void Hybridisation::fix_traces() {
  LocalVector marks(traces.local_size());
  Packs is_fixed;
  for (const HybridBatch& cells : batches) {
    is_fixed.clear();
    for (const auto& dof : cells.element->skeleton)
      is_fixed.push_back(cells.transfer[dof.facet] < HUGE_VAL ? Pack{} : broadcast(1));
    scatter(cells, is_fixed.data(), marks);
  }
  for (const ConstraintEntry& entry : hanging.entries()) marks[entry.dof] = 1;
  for (const int cell : graph->anchors()) {
    int facet = count(reference_cell(traces.mesh().cells[cell].shape).facets) - 1;
    for (int f = facet; f >= 0; --f) facet = marks[dof(cell, f, 0)] == 0 ? f : facet;
    marks[dof(cell, facet, 0)] = 1;
  }
  traces.sum_over_ranks(marks);
  FixedValues zeros;
  for (int k = 0; k < count(marks); ++k) {
    if (marks[k] > 0) zeros.push_back({k});
  }
  fixed = Constraints(traces, std::move(zeros));
}

// A trace holds moments, so its values come from the facet's inverse mass matrix.
void Hybridisation::add_transfer(const HybridBatch& cells, const Pack* trace, Pack* outflow) {
  static thread_local Packs moments;
  static thread_local Packs values;
  for (int f = 0; f < count(cells.element->on_facet) && cells.has_transfer; ++f) {
    const Pack transfer = cells.transfer[f] < HUGE_VAL ? cells.transfer[f] : Pack{};
    if (is_zero(transfer)) continue;
    const std::vector<int>& places = cells.element->on_facet[f];
    moments.resize(places.size());
    values.resize(places.size());
    for (int k = 0; k < count(places); ++k) moments[k] = trace[places[k]];
    cells.element->traces[f].inverse_mass.apply(moments.data(), values.data());
    for (int k = 0; k < count(places); ++k) outflow[places[k]] += transfer * values[k];
  }
}

void Hybridisation::apply(LocalVector& x, LocalVector& y) const {
  traces.update_ghosts(x);
  hanging.expand(x);
  y.assign(x.size(), 0);
  Packs trace;
  Packs inflow;
  for (const HybridBatch& cells : batches) {
    trace.resize(cells.element->skeleton.size());
    inflow.resize(trace.size());
    gather(cells, x, trace.data());
    cells.element->schur(cells.model, trace.data(), inflow.data());
    add_transfer(cells, trace.data(), inflow.data());
    scatter(cells, inflow.data(), y);
  }
  traces.add_to_owners(y);
  hanging.reduce(y);
  fixed.clear(y);
}

}  // namespace lsfem::detail
