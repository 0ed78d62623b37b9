#include "preconditioner/hybrid_flux.hpp"

#include "hybridisation/policy.hpp"

namespace lsfem::detail {
namespace {

std::vector<Batch> batches_of_cells(const Jacobian& jacobian) {
  std::vector<Batch> batches;
  for (const Jacobian::QuadratureData& data : jacobian.quadrature_data()) {
    if (data.batch.facet == whole_cell) batches.push_back(data.batch);
  }
  return batches;
}

}  // namespace

HybridFlux::HybridFlux(const Jacobian& jacobian, int block)
    : space_(jacobian.space()), block_(block), hybrid_(space_, block, batches_of_cells(jacobian)) {
  set_models(jacobian);
  hybrid_.set_up();
  BatchArrays sources;
  for (const HybridBatch& cells : hybrid_.batches) {
    sources.emplace_back(cells.element->modes);
    loads_.emplace_back(cells.element->element.size());
  }
  flux_ = loads_;
  projection_.emplace(hybrid_, std::move(sources), LocalVector(hybrid_.traces.local_size()),
                      "mg_coarse_flux_");
}

void HybridFlux::set_models(const Jacobian& jacobian) {
  const int first = block_ * space_.jets_per_block();
  std::map<Side, double> penalties;  // the weights of squared outflows
  auto cells = hybrid_.batches.begin();
  for (const Jacobian::QuadratureData& data : jacobian.quadrature_data()) {
    const Batch& batch = data.batch;
    const std::vector<double>& weights = jacobian.system().evaluator().rule(batch).weights;
    CellModel model;
    for (const Jacobian::Term& term : data.terms) {
      const int row = term.row - first;
      const int column = term.column - first;
      if (column < 0 || column > row || row >= space_.jets_per_block()) continue;
      const Pack mean = weighted_sum(data.column(term), weights) / as_vector(weights).sum();
      if (row == 0) model.reaction = 1 / mean;
      if (column > 0) model.metric[CellModel::at(row - 1, column - 1)] = mean;
    }
    if (batch.facet == whole_cell) (cells++)->model = model;
    for (int lane = 0; lane < batch.size && batch.facet != whole_cell; ++lane) {
      penalties[{batch.cells[lane], batch.facet}] +=
          (model.metric[0] + model.metric[1] + model.metric[2])[lane] /
          std::pow(distance(reference_cell(batch.shape).facets[batch.facet].normal, {}), 2);
    }
  }
  for (const Side& side : space_.topology().boundary()) penalties.try_emplace(side);
  for (const auto& [cell, facet] : space_.basis().cuts) penalties.try_emplace({cell, facet});
  const std::vector<bool> is_fixed = jacobian.system().constraints().fixed_mask();
  for (HybridBatch& each : hybrid_.batches) {
    const FluxElement& element = *each.element;
    for (int k = 0; k < lanes * count(element.on_facet); ++k) {
      const Side side = {each.batch.cells[k % lanes], k / lanes};
      if (space_.twins().contains(side)) {
        each.model.resistance[side.facet][k % lanes] = penalties[side];
        continue;
      }
      const int node = space_.cell_offset(each.batch.kind(), block_) +
                       element.skeleton[element.on_facet[side.facet][0]].node;
      if (const auto found = penalties.find(side);
          found != penalties.end() && !is_fixed[space_.cell_dofs(side.cell)[node]])
        each.transfer[side.facet][k % lanes] = 1 / found->second;
    }
  }
}

// The stiffer cell takes more of a facet's load.
void HybridFlux::apply(std::span<const double> residual, std::span<double> correction) {
  const int begin = space_.block_begin(block_);
  const int end = space_.block_begin(block_ + 1);
  values_.resize(space_.local_size());
  std::copy(residual.begin() + begin, residual.begin() + end, values_.begin() + begin);
  space_.update_ghosts(values_);
  for (int b = 0; b < count(loads_); ++b) {
    const HybridBatch& cells = hybrid_.batches[b];
    space_.gather(cells.batch, block_, values_, loads_[b].data());
    for (const auto& dof : cells.element->skeleton)
      loads_[b][dof.node] *= cells.part[dof.facet] < 1 ? 1 - cells.share[dof.facet] : broadcast(1);
  }
  projection_->solve(flux_, loads_, policy::flux_gap);
  std::ranges::fill(values_, 0);
  for (int b = 0; b < count(flux_); ++b) {
    const HybridBatch& cells = hybrid_.batches[b];
    for (const auto& dof : cells.element->skeleton) flux_[b][dof.node] *= cells.part[dof.facet];
    space_.scatter(cells.batch, block_, flux_[b].data(), values_);
  }
  space_.add_to_owners(values_);
  std::copy(values_.begin() + begin, values_.begin() + end, correction.begin() + begin);
}

}  // namespace lsfem::detail
