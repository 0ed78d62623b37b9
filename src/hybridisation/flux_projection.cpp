#include "hybridisation/flux_projection.hpp"

namespace lsfem::detail {
namespace {

double sum_of_lanes(const HybridBatch& cells, const Pack& values) {
  double sum = 0;
  for (int lane = 0; lane < cells.batch.size; ++lane) sum += values[lane];
  return sum;
}

/// |source - div flux|^2 / s, where there is a reaction s. Without a source, it is zero.
Pack reaction_energy(const HybridBatch& cells, const Packs& flux, const Packs* source) {
  Pack sum{};
  if (is_zero(cells.model.reaction)) return sum;
  Packs modes(cells.element->modes);
  cells.element->divergence(flux.data(), modes.data());
  for (int k = 0; k < count(modes); ++k) {
    if (source != nullptr) modes[k] -= (*source)[k];
    sum += modes[k] * modes[k];
  }
  return cells.model.reaction > 0 ? sum / cells.model.reaction : Pack{};
}

/// |excess|^2 / transfer, on the facets where that is finite and positive.
Pack transfer_energy(const HybridBatch& cells, const Packs& excess) {
  Pack sum{};
  Packs own;
  Packs at_points;
  for (int f = 0; f < count(cells.element->on_facet) && cells.has_transfer; ++f) {
    const std::vector<double>& weights = cells.element->facet_weights[f];
    own.clear();
    at_points.resize(weights.size());
    for (const int k : cells.element->on_facet[f]) own.push_back(excess[k]);
    cells.element->traces[f].values.apply(own.data(), at_points.data());
    for (int q = 0; q < count(weights); ++q)
      sum += cells.transfer[f] > 0 ? weights[q] * at_points[q] * at_points[q] / cells.transfer[f] : Pack{};
  }
  return sum;
}

}  // namespace

FluxProjection::FluxProjection(Hybridisation& hybrid, BatchArrays sources, LocalVector outflows,
                               const std::string& prefix)
    : hybrid_(hybrid),
      traces_(hybrid.traces),
      sources_(std::move(sources)),
      outflows_(std::move(outflows)),
      trace_(traces_.local_size()),
      preconditioner_(hybrid, prefix) {}

void FluxProjection::restart(BatchArrays sources, LocalVector outflows) {
  sources_ = std::move(sources);
  outflows_ = std::move(outflows);
  std::ranges::fill(trace_, 0);
  iterations = 0;
  was_cut_short = preconditioner_.uses_cells = false;
}

double FluxProjection::model_energy(const BatchArrays& flux) const {
  double sum = 0;
  for (int b = 0; b < count(flux); ++b) {
    const HybridBatch& cells = hybrid_.batches[b];
    sum += sum_of_lanes(cells, cells.element->energy(cells.model, flux[b].data()));
  }
  return traces_.communicator().sum(sum);
}

double FluxProjection::side_energy(const BatchArrays& flux) const {
  double sum = 0;
  Packs excess;
  Packs data;
  for (int b = 0; b < count(flux); ++b) {
    const HybridBatch& cells = hybrid_.batches[b];
    sum += sum_of_lanes(cells, reaction_energy(cells, flux[b], &sources_[b]));
    if (!cells.has_transfer) continue;
    excess = cells.element->outflow(flux[b].data());
    data.resize(excess.size());
    hybrid_.gather(cells, outflows_, data.data());
    for (int k = 0; k < count(excess); ++k) excess[k] -= data[k];
    sum += sum_of_lanes(cells, transfer_energy(cells, excess));
  }
  return traces_.communicator().sum(sum);
}

double FluxProjection::solve_cells(BatchArrays& flux, const BatchArrays& loads) const {
  double energy = 0;
  Packs lacking;
  Packs change;
  Packs none;
  for (int b = 0; b < count(flux); ++b) {
    const HybridBatch& cells = hybrid_.batches[b];
    const FluxElement& element = *cells.element;
    lacking.resize(element.modes);
    element.divergence(flux[b].data(), lacking.data());
    for (int k = 0; k < element.modes; ++k) lacking[k] = sources_[b][k] - lacking[k];
    change.assign(flux[b].size(), Pack{});
    none.resize(change.size());
    element.solve(cells.model, (loads.empty() ? none : loads[b]).data(), lacking.data(), change.data());
    for (int k = 0; k < count(change); ++k) flux[b][k] += change[k];
    Pack work = loads.empty() ? element.energy(cells.model, change.data()) +
                                    reaction_energy(cells, flux[b], &sources_[b])
                              : Pack{};
    for (int k = 0; k < count(change) && !loads.empty(); ++k) work += loads[b][k] * change[k];
    energy += sum_of_lanes(cells, work);
  }
  return traces_.communicator().sum(energy);
}

void FluxProjection::follow_trace(LocalVector& change, BatchArrays& flux) const {
  traces_.update_ghosts(change);
  hybrid_.hanging.expand(change);
  Packs trace;
  Packs load;
  Packs none;
  for (int b = 0; b < count(flux); ++b) {
    const HybridBatch& cells = hybrid_.batches[b];
    const auto& skeleton = cells.element->skeleton;
    trace.resize(skeleton.size());
    hybrid_.gather(cells, change, trace.data());
    load.assign(flux[b].size(), Pack{});
    none.resize(cells.element->modes);
    for (int k = 0; k < count(skeleton); ++k) load[skeleton[k].node] = -skeleton[k].outward * trace[k];
    cells.element->solve(cells.model, load.data(), none.data(), flux[b].data());
  }
}

LocalVector FluxProjection::jumps(const BatchArrays& flux) const {
  LocalVector sums(traces_.local_size());
  Packs trace;
  for (int b = 0; b < count(flux); ++b) {
    const HybridBatch& cells = hybrid_.batches[b];
    Packs outflow = cells.element->outflow(flux[b].data());
    if (cells.has_transfer) {
      trace.resize(outflow.size());
      hybrid_.gather(cells, trace_, trace.data());
      for (Pack& value : trace) value = -value;
      Hybridisation::add_transfer(cells, trace.data(), outflow.data());
    }
    hybrid_.scatter(cells, outflow.data(), sums);
  }
  for (int k = 0; k < traces_.owned_size(); ++k) sums[k] -= outflows_[k];
  traces_.add_to_owners(sums);
  hybrid_.hanging.reduce(sums);
  traces_.update_ghosts(sums);
  return sums;
}

double FluxProjection::repair(BatchArrays& flux, double allowed) const {
  const LocalVector jump = jumps(flux);
  Packs change;
  const auto share_jumps = [&](const HybridBatch& cells) {
    change.resize(cells.element->skeleton.size());
    hybrid_.gather(cells, jump, change.data());
    for (int k = 0; k < count(change); ++k) change[k] *= -cells.share[cells.element->skeleton[k].facet];
  };
  std::vector<double> lacking(traces_.mesh().cells.size());
  double stiffness = 0;  // the energy if each cell lacked a total of 1
  double largest = 0;    // of the cells' sums of the sizes of their outflows
  for (int b = 0; b < count(flux); ++b) {
    const HybridBatch& cells = hybrid_.batches[b];
    const FluxElement& element = *cells.element;
    share_jumps(cells);
    std::array<Pack, most_facets> outflows{};
    Pack total{};
    for (int k = 0; k < count(change); ++k) {
      const auto& [node, facet, outward, weight] = element.skeleton[k];
      outflows[facet] += weight * outward * flux[b][node];
      total -= weight * change[k];
    }
    for (int lane = 0; lane < cells.batch.size; ++lane) {
      double left = element.root_measure * sources_[b][0][lane];
      double size = 0;
      for (const Pack& outflow : outflows) {
        left -= outflow[lane];
        size += std::abs(outflow[lane]);
      }
      lacking[cells.batch.cells[lane]] = total[lane] + (cells.model.reaction[lane] > 0 ? 0 : left);
      largest = std::max(largest, size);
      stiffness += 1 / (cells.model.reaction[lane] * element.root_measure * element.root_measure);
    }
  }
  const double harmless = allowed < HUGE_VAL ? std::sqrt(allowed / traces_.communicator().sum(stiffness)) : 0;
  const std::vector<FacetValues> totals = hybrid_.graph->outflows(
      std::move(lacking), std::max(harmless, policy::local_rounding * traces_.communicator().max(largest)));
  Packs extension;
  const auto extend = [&](int b) {
    const HybridBatch& cells = hybrid_.batches[b];
    const FluxElement& element = *cells.element;
    share_jumps(cells);
    for (int f = 0; f < count(element.on_facet); ++f) {
      const Pack density =
          make_pack([&](int lane) { return totals[cells.batch.cells[lane]][f]; }) / element.facet_measures[f];
      for (const int k : element.on_facet[f]) change[k] += density;
    }
    extension.resize(flux[b].size());
    element.extend(cells.model, change.data(), extension.data());
  };
  double energy = 0;
  Packs excess;
  for (int b = 0; b < count(flux); ++b) {
    const HybridBatch& cells = hybrid_.batches[b];
    extend(b);
    for (int k = 0; k < count(extension); ++k) flux[b][k] += extension[k];
    if (!(allowed < HUGE_VAL)) continue;
    excess.resize(change.size());
    if (cells.has_transfer) hybrid_.gather(cells, jump, excess.data());
    for (int k = 0; k < count(excess); ++k) excess[k] += change[k];
    energy +=
        sum_of_lanes(cells, cells.element->energy(cells.model, extension.data()) +
                                reaction_energy(cells, extension, nullptr) + transfer_energy(cells, excess));
  }
  energy = traces_.communicator().sum(energy);
  for (int b = 0; b < count(flux) && energy > allowed; ++b) {  // seldom, so it is taken back
    extend(b);
    for (int k = 0; k < count(extension); ++k) flux[b][k] -= extension[k];
  }
  return energy;
}

double FluxProjection::project(BatchArrays& flux, const BatchArrays& loads, double gap, double energy) {
  const bool has_loads = traces_.communicator().any(!loads.empty());  // a rank may have no cells
  const double rounding =
      has_loads ? 0 : policy::local_rounding * policy::local_rounding * model_energy(flux);
  const double least = solve_cells(flux, loads);
  if (!has_loads) return iterate(flux, gap, {least, 1, rounding});
  follow_trace(trace_, flux);
  return iterate(flux, gap, {energy, 0});
}

void FluxProjection::solve(BatchArrays& flux, const BatchArrays& loads, double gap) {
  for (Packs& coefficients : flux) std::ranges::fill(coefficients, Pack{});
  std::ranges::fill(trace_, 0);
  iterate(flux, gap, {solve_cells(flux, loads), -1});
}

// Each step of CG changes the broken flux's energy by its length times r . z: without loads that raises the
// lower bound, and with loads alone it falls towards the minimiser's. That product also predicts the gap, up
// to a factor which a failed repair corrects.
double FluxProjection::iterate(BatchArrays& flux, double gap, Reference reference) {
  const int owned = traces_.owned_size();
  const auto dot = [&](const LocalVector& a, const LocalVector& b) {
    return traces_.communicator().sum(as_vector(a).head(owned).dot(as_vector(b).head(owned)));
  };
  auto& [least, trend, rounding] = reference;
  double measured = least;
  LocalVector residual = jumps(flux);
  hybrid_.fixed.clear(residual);
  LocalVector change(residual.size());
  LocalVector direction(residual.size());
  LocalVector work;
  const auto catch_up = [&] {
    follow_trace(change, flux);
    for (int k = 0; k < count(change); ++k) trace_[k] += std::exchange(change[k], 0);
  };
  double gap_factor = policy::first_gap_factor;
  double previous = HUGE_VAL;
  for (int step = 0;; ++step, ++iterations) {
    if (step == policy::steps_without_cells && !std::exchange(preconditioner_.uses_cells, true))
      previous = HUGE_VAL;
    preconditioner_.apply(residual, work);
    const double product = dot(residual, work);
    const double allowed = gap * least + rounding;
    const bool is_last = step >= most_iterations || !(product > 0);
    was_cut_short |= step >= most_iterations && gap_factor * product > policy::flux_gap * least + rounding;
    if (is_last || gap_factor * product <= allowed) {
      catch_up();
      // A negligible gap is not checked, for a factor of a thousand in it would not show.
      const bool is_final = is_last || gap < policy::negligible || gap * least < rounding;
      const double found = repair(flux, is_final ? HUGE_VAL : allowed);
      if (!(found > allowed)) return least;
      gap_factor = policy::gap_factor_margin * found / product;
    }
    for (int k = 0; k < owned; ++k) direction[k] = work[k] + product / previous * direction[k];
    previous = product;
    hybrid_.apply(direction, work);
    const double curvature = dot(direction, work);
    const double length = curvature > 0 ? product / curvature : 0;
    for (int k = 0; k < owned; ++k) {
      change[k] += length * direction[k];
      residual[k] = curvature > 0 ? residual[k] - length * work[k] : 0;
    }
    least += trend * length * product;
    if (least >= policy::negligible * measured) continue;  // else it has cancelled, and is measured again
    catch_up();
    least = measured = model_energy(flux) + side_energy(flux);
  }
}

}  // namespace lsfem::detail
