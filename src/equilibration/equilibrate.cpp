#include "equilibration/equilibrate.hpp"

#include "hybridisation/flux_projection.hpp"
#include "space/sampler.hpp"

namespace lsfem::detail {
namespace {

void make_compatible(const Batching& batching, const Space& space, BalanceLaw& data, LocalVector& values) {
  const CellMap map = map_of(space.mesh());
  Sampler sampler(space, equilibration_rules(space), {&values});
  double slope = 0;  // of what is left over, in the level of u
  double excess = 0;
  for (const auto& wall : data.walls) {
    const auto sums = sampler.integrals(batching.on(wall.sides),
                                        {wall.outflow * map.facet_measure, wall.slope * map.facet_measure});
    excess -= sums[0];
    slope += sums[1];
  }
  const Expression& dx = map.cell_measure;
  const auto sums = sampler.integrals(batching.cells(), {data.net_source * dx, data.slope * dx, dx});
  excess += sums[0];
  slope += sums[1];
  if (!(slope > 0)) data.net_source = data.net_source - excess / sums[2];
  for (int k = space.block_begin(data.field_block); k < space.block_begin(data.field_block + 1) && slope > 0;
       ++k)
    values[k] += excess / slope;
  space.update_ghosts(values);
}

/// A trace joins the two sides of an interface source, though the flux jumps there.
Hybridisation hybridise(const Batching& batching, const Space& space, const BalanceLaw& data) {
  const Domain& domain = batching.domain();
  if (std::ranges::none_of(data.walls, &BalanceLaw::Wall::is_interface_source))
    return {space, data.flux_block, batching.cells()};
  Basis basis = {.degree = space.degree(), .contacts = space.basis().contacts};
  for (const FacetData& part : data.dirichlet) {
    for (const Side& side : part.sides) {
      if (domain.boundary.is_inner(side)) basis.cuts.push_back({side.cell, side.facet});
    }
  }
  return {Space(domain.mesh, domain.topology, {Family::raviart_thomas}, basis), 0, batching.cells()};
}

}  // namespace

struct KeptFluxSolver::SetUp {
  SetUp(const Batching& batching, const Space& space, const BalanceLaw& data)
      : cut_rules(batching.cut_rules()), hybrid(hybridise(batching, space, data)) {}

  std::shared_ptr<const CutRules> cut_rules;
  Hybridisation hybrid;
  std::optional<FluxProjection> projection;  // once the models are set
  double mismatch = 0;
};

namespace {

class Equilibrator {
 public:
  Equilibrator(const Batching& batching, const Space& space, BalanceLaw& data, LocalVector& values,
               KeptFluxSolver::SetUp& set_up)
      : batching_(batching),
        space_(space),
        data_(data),
        values_(values),
        set_up_(set_up),
        evaluator_(space, equilibration_rules(space, data)),
        places_(domain_.mesh.cells.size()) {
    for (int b = 0; b < count(batching.cells()); ++b) {
      const Batch& batch = batching.cells()[b];
      for (int lane = 0; lane < batch.size; ++lane) places_[batch.cells[lane]] = {b, lane};
    }
    for (int d = 0; d < dimension_; ++d) darcy_[d] = dot(map_.inverse[d], data.flux) * map_.cell_measure;
  }

  Equilibration run() {
    LocalVector outflows = read_walls();
    if (is_closed_) {
      make_compatible(batching_, space_, data_, values_);
      outflows = read_walls();
    }
    BatchArrays sources = read_cells();
    read_contacts();
    if (is_new_) hybrid_.set_up();
    meet_contacts();
    if (is_new_)
      set_up_.projection.emplace(hybrid_, std::move(sources), std::move(outflows), "mg_coarse_trace_");
    else
      set_up_.projection->restart(std::move(sources), std::move(outflows));
    FluxProjection& projection = *set_up_.projection;
    PetscInt most = projection.most_iterations;
    check(PetscOptionsGetInt(nullptr, nullptr, "-mg_trace_ksp_max_it", &most, nullptr));
    projection.most_iterations = static_cast<int>(most);
    gap_ = hybrid_.traces.global_size() <= policy::small_problem_dofs ? policy::rounding : policy::flux_gap;
    Equilibration result{.change = projection.project(flux_, {}, gap_),
                         .mismatch = mismatch_,
                         .is_relaxed = std::vector<bool>(places_.size())};
    if (mismatch_ > policy::metric_mismatch) correct_metric(projection);
    result.iterations = projection.iterations;
    result.has_stalled = projection.was_cut_short && most == policy::most_flux_iterations;
    for (int c = 0; c < count(places_); ++c)
      result.is_relaxed[c] = hybrid_.batches[places_[c].first].model.reaction[places_[c].second] > 0;
    store();
    return result;
  }

 private:
  /// Sets the transfers, each the least on its facet, and returns the projections of the outflows.
  LocalVector read_walls() {
    const auto transfer_of = [&](int cell, int facet) -> Pack& {
      return hybrid_.batches[places_[cell].first].transfer[facet];
    };
    LocalVector outflows(hybrid_.traces.local_size());
    bool is_open = false;
    for (const FacetData& part : data_.dirichlet) {
      for (const auto& [cell, facet] : part.sides) transfer_of(cell, facet)[places_[cell].second] = HUGE_VAL;
      is_open |= !part.sides.empty();
    }

    for (const auto& [sides, outflow, slope, transfer, is_interface_source] : data_.walls) {
      Program program(
          {outflow * map_.facet_measure, is_interface_source ? 0 : transfer * map_.facet_measure});
      for (const Batch& batch : batching_.on(sides)) {
        const auto columns = evaluator_.run(program, batch, {&values_});
        const Rule& rule = evaluator_.rule(batch);
        const Packs nodal = trace_on(batch).project(columns[0], rule.weights);
        const Pack least = least_of(evaluator_.extremes()[1], rule.size());
        const double outward = reference_cell(batch.shape).facets[batch.facet].counts_inward ? -1 : 1;
        for (int lane = 0; lane < batch.size; ++lane) {
          const int cell = batch.cells[lane];
          transfer_of(cell, batch.facet)[places_[cell].second] = least[lane];
          is_open |= least[lane] > 0;
          for (int k = 0; k < count(nodal); ++k)
            outflows[hybrid_.dof(cell, batch.facet, k)] += outward * nodal[k][lane];
        }
      }
    }
    for (HybridBatch& cells : hybrid_.batches) {  // spare lanes repeat the last cell
      for (int k = most_facets * cells.batch.size; k < most_facets * lanes; ++k)
        cells.transfer[k % most_facets][k / most_facets] =
            cells.transfer[k % most_facets][cells.batch.size - 1];
    }
    hybrid_.traces.sum_over_ranks(outflows);
    is_closed_ = !space_.communicator().any(is_open);
    return outflows;
  }

  /// Sets the resistances, each the largest on its facet, and the projections of H [u].
  void read_contacts() {
    if (data_.contacts.empty()) return;
    crossing_.resize(flux_.size());
    for (const auto& [sides, conductance] : data_.contacts) {
      const Expression& ds = map_.facet_measure;
      Program program({conductance * block_value(dimension_, data_.field_block) * ds,
                       max(conductance, data_.least_conductance) * ds});
      for (const Batch& batch : batching_.across(sides)) {
        const Column given = evaluator_.run(program, batch, {&values_})[0];
        const Rule& rule = evaluator_.rule(batch);
        const Packs nodal = trace_on(batch).project(given, rule.weights);
        const Pack least = least_of(evaluator_.extremes()[1], rule.size());
        for (int lane = 0; lane < batch.size; ++lane) {
          const auto [b, own_lane] = places_[batch.cells[lane]];
          const FluxElement& element = *hybrid_.batches[b].element;
          hybrid_.batches[b].model.resistance[batch.facet][own_lane] = 1 / (2 * least[lane]);
          crossing_[b].resize(element.skeleton.size());
          for (int k = 0; const int place : element.on_facet[batch.facet])
            crossing_[b][place][own_lane] = element.skeleton[place].outward * nodal[k++][lane];
        }
      }
    }
  }

  /// The energy of what a batch's flux misses of H [u], or of zero. Minus half its gradient is added to
  /// `load`.
  Pack contact_energy(int b, const Packs& flux, bool with_jump, Packs* load) const {
    Pack energy{};
    if (crossing_.empty() || crossing_[b].empty()) return energy;
    const HybridBatch& cells = hybrid_.batches[b];
    Packs miss = cells.element->outflow(flux.data());
    for (int k = 0; k < count(miss); ++k) miss[k] = (with_jump ? crossing_[b][k] : Pack{}) - miss[k];
    const Packs drops = resist(cells.model, miss);
    for (int k = 0; const auto& dof : cells.element->skeleton) {
      energy += drops[k] * miss[k];
      if (load != nullptr) (*load)[dof.node] += dof.outward * drops[k];
      ++k;
    }
    return energy;
  }

  /// Moves each cell's flux to the least of its own energy with the contacts', which leaves a pure
  /// projection. The load is the drop (R^-1 + S)^-1 miss on the cell without its resistance R, since with R
  /// the change would be a small difference of terms of that size.
  void meet_contacts() {
    for (int b = 0; b < count(crossing_); ++b) {
      if (crossing_[b].empty()) continue;
      const HybridBatch& cells = hybrid_.batches[b];
      const Packs outflow = cells.element->outflow(flux_[b].data());
      Packs load(flux_[b].size());
      CellModel plain = cells.model;
      for (int lane = 0; const CellModel::Series& series : std::exchange(plain.series, {})) {
        for (int i = 0; i < count(series.places); ++i) {
          const FluxElement::FacetDof& dof = cells.element->skeleton[series.places[i]];
          for (int j = 0; const int place : series.places)
            load[dof.node][lane] +=
                dof.outward * series.drop(i, j++) * (crossing_[b][place] - outflow[place])[lane];
        }
        ++lane;
      }
      cells.element->solve(plain, load.data(), Packs(cells.element->modes).data(), flux_[b].data());
    }
  }

  const Trace& trace_on(const Batch& batch) {
    return traces_
        .try_emplace(batch.rule_key(), space_.element(batch.kind(), data_.flux_block), batch.facet,
                     evaluator_.rule(batch))
        .first->second;
  }

  Tabulation& tabulation(const Batch& batch) {
    return tabulations_
        .try_emplace(batch.rule_key(), space_.element(batch.kind(), data_.flux_block), evaluator_.rule(batch))
        .first->second;
  }

  /// The symmetric matrices G and G^-1, in the order of `CellModel::at`.
  [[nodiscard]] std::vector<Expression> metrics() const {
    std::vector<Expression> entries(12);
    for (int i = 0; i < dimension_; ++i) {
      for (int j = 0; j <= i; ++j) {
        entries[CellModel::at(i, j)] = data_.metric(map_, i, j);
        entries[6 + CellModel::at(i, j)] = data_.inverse_metric(map_, i, j);
      }
    }
    return entries;
  }

  /// Sets the cells' models, and the flux to the projection of -mu grad u on each. Returns the modes of the
  /// sources.
  BatchArrays read_cells() {
    std::vector<Expression> outputs = is_new_ ? metrics() : std::vector<Expression>(12);
    outputs.insert(outputs.end(), {data_.reaction * map_.cell_measure, data_.net_source * map_.cell_measure});
    outputs.insert(outputs.end(), darcy_.begin(), darcy_.end());
    enum { reaction = 12, source, first_component };
    Program program(outputs);
    std::map<RuleKey, KroneckerMap> modal;
    BatchArrays sources;
    Packs jets;
    Packs moments;
    double mismatch = 0;
    for (HybridBatch& cells : hybrid_.batches) {
      const auto columns = evaluator_.run(program, cells.batch, {&values_});
      const Rule& rule = evaluator_.rule(cells.batch);
      const FluxElement& element = *cells.element;
      const int points = rule.size();
      if (is_new_) mismatch += set_model(cells, columns, rule);
      jets.resize((dimension_ + 1) * points);
      for (int q = 0; q < points; ++q) jets[q] = columns[source][q];
      const RuleKey key = cells.batch.rule_key();
      if (!modal.contains(key))
        modal.emplace(key, to_modes(cells.batch.shape, rule, element.element.degree() - 1));
      modal.at(key).apply(jets.data(), sources.emplace_back(element.modes).data());
      for (int d = 0; d < dimension_; ++d) {
        for (int q = 0; q < points; ++q)
          jets[(1 + d) * points + q] = rule.weights[q] * columns[first_component + d][q];
      }
      moments.resize(element.element.size());
      tabulation(cells.batch).integrate(jets.data(), moments.data(), ~1U);
      element.project(moments.data(), flux_.emplace_back(moments.size()).data());
    }
    if (is_new_)
      mismatch_ = space_.communicator().sum(mismatch) / static_cast<double>(domain_.mesh.total_cells());
    return sources;
  }

  /// The model's metric C is the mean of G, or its diagonal. Returns the sum over the cells of
  /// tr(C^-1 mean G) tr(C mean G^-1) / d^2 - 1, which is zero if C is G, and else about twice the energy that
  /// it costs.
  double set_model(HybridBatch& cells, std::span<const Column> columns, const Rule& rule) const {
    const double measure = std::pow(cells.element->root_measure, 2);
    const auto mean = [&](int k) {
      return columns[k].uniform ? columns[k][0] : weighted_sum(columns[k], rule.weights) / measure;
    };
    Pack traces{};
    Pack widest{};
    for (int k = 0; k < (is_tensor(cells.batch.shape) ? 3 : 6); ++k) {
      cells.model.metric[k] = mean(k);
      traces += (k < 3 ? 1 : 2) * cells.model.metric[k] * mean(6 + k);
      widest = k < 3 && cells.model.metric[k] > widest ? cells.model.metric[k] : widest;
    }
    const Pack least = least_of(evaluator_.extremes()[12], rule.size());
    const double degree = cells.element->element.degree();
    cells.model.reaction =
        least * widest > policy::dominant_reaction * 4 * degree * (degree + 1) ? least : Pack{};
    double sum = 0;
    for (int lane = 0; lane < cells.batch.size; ++lane) sum += traces[lane] / dimension_ - 1;
    return sum;
  }

  /// The integral of (w - darcy)^T G (w - darcy), with or without the second term, and minus half its
  /// gradient.
  double true_energy(const BatchArrays& flux, bool with_darcy, BatchArrays* loads) {
    const auto miss = [&](int d) {
      return (with_darcy ? darcy_[d] : 0) - Expression::variable(symbol::jet(symbol::Role::test, d));
    };
    std::vector<Expression> outputs(dimension_ + 1);  // the energy's density, then the forces
    for (int i = 0; i < dimension_; ++i) {
      for (int j = 0; j < dimension_; ++j)
        outputs[1 + i] += data_.metric(map_, std::max(i, j), std::min(i, j)) * miss(j);
      outputs[0] += outputs[1 + i] * miss(i);
    }
    Program program(outputs);
    Packs jets;
    double sum = 0;
    for (int b = 0; b < count(flux); ++b) {
      const Batch& batch = hybrid_.batches[b].batch;
      const Rule& rule = evaluator_.rule(batch);
      const int points = rule.size();
      jets.resize((dimension_ + 1) * points);
      tabulation(batch).interpolate(flux[b].data(), jets.data(), ~1U);
      for (int d = 0; d < dimension_; ++d) evaluator_.bind_test(d, {&jets[(1 + d) * points], false});
      const auto columns = evaluator_.run(program, batch, {&values_});
      Pack energy = weighted_sum(columns[0], rule.weights);
      for (int k = points; k < count(jets) && loads != nullptr; k += points) {
        for (int q = 0; q < points; ++q) jets[k + q] = rule.weights[q] * columns[k / points][q];
      }
      if (loads != nullptr) tabulation(batch).integrate(jets.data(), (*loads)[b].data(), ~1U);
      energy += contact_energy(b, flux[b], with_darcy, loads == nullptr ? nullptr : &(*loads)[b]);
      for (int lane = 0; lane < batch.size; ++lane) sum += energy[lane];
    }
    return space_.communicator().sum(sum);
  }

  /// Conjugate gradients (Fletcher and Reeves) on the true energy, among balanced fluxes, with the projection
  /// as the preconditioner. The line searches are exact, so the energy falls however rough that is.
  void correct_metric(FluxProjection& projection) {
    const auto combine = [](BatchArrays& result, double own, double factor, const BatchArrays& other) {
      for (int b = 0; b < count(result); ++b) {
        for (int k = 0; k < count(result[b]); ++k) result[b][k] = own * result[b][k] + factor * other[b][k];
      }
    };
    const auto dot = [&](const BatchArrays& a, const BatchArrays& other) {
      double sum = 0;
      for (int b = 0; b < count(a); ++b) {
        Pack products{};
        for (int k = 0; k < count(a[b]); ++k) products += a[b][k] * other[b][k];
        for (int lane = 0; lane < hybrid_.batches[b].batch.size; ++lane) sum += products[lane];
      }
      return space_.communicator().sum(sum);
    };
    BatchArrays loads = flux_;
    BatchArrays direction;
    double previous = HUGE_VAL;
    while (true) {
      const double side = projection.side_energy(flux_);
      const double energy = true_energy(flux_, true, &loads) + side;
      BatchArrays trial = flux_;
      projection.project(trial, loads, gap_, energy);
      combine(trial, 1, -1, flux_);
      // Along flux + t d, the energy is E - 2 t slope + t^2 curvature.
      const auto side_parabola = [&](const BatchArrays& line) {
        combine(flux_, 1, 1, line);
        const double ahead = projection.side_energy(flux_);
        combine(flux_, 1, -2, line);
        const double behind = projection.side_energy(flux_);
        combine(flux_, 1, 1, line);
        return std::pair((behind - ahead) / 4, (ahead + behind) / 2 - side);
      };
      const double descent = dot(loads, trial) + side_parabola(trial).first;
      if (!(descent > 0)) return;
      if (!direction.empty()) combine(trial, 1, descent / previous, direction);
      direction = std::move(trial);
      previous = descent;
      const auto [side_slope, side_curvature] = side_parabola(direction);
      const double slope = dot(loads, direction) + side_slope;
      const double length = slope / (true_energy(direction, false, nullptr) + side_curvature);
      // A long step on a direction that is rounding would spoil the balance.
      if (!(std::abs(length) < policy::longest_metric_step)) return;
      combine(flux_, 1, length, direction);
      if (!(length * slope > policy::least_estimate_gain * energy)) return;
    }
  }

  /// The two sides of a facet agree to rounding, and are averaged, unless it is cut.
  void store() {
    std::fill(values_.begin() + space_.block_begin(data_.flux_block),
              values_.begin() + space_.block_begin(data_.flux_block + 1), 0);
    std::fill(values_.begin() + space_.owned_size(), values_.end(), 0);
    std::map<int, std::array<Pack, most_facets>> cut_parts;  // by batch; the next flux needs the others
    for (const auto& [cell, facet] : space_.basis().cuts) {
      const auto [b, lane] = places_[cell];
      cut_parts.try_emplace(b, hybrid_.batches[b].part).first->second[facet][lane] = 1;
    }
    for (int b = 0; b < count(flux_); ++b) {
      const HybridBatch& cells = hybrid_.batches[b];
      const auto& part = cut_parts.contains(b) ? cut_parts.at(b) : cells.part;
      for (const auto& dof : cells.element->skeleton) flux_[b][dof.node] *= part[dof.facet];
      space_.scatter(cells.batch, data_.flux_block, flux_[b].data(), values_);
    }
    space_.sum_over_ranks(values_);
    for (const int dof : space_.vanishing()) values_[dof] = 0;
  }

  const Batching& batching_;
  const Domain& domain_ = batching_.domain();
  const Space& space_;
  BalanceLaw& data_;
  LocalVector& values_;
  int dimension_ = domain_.mesh.dimension;
  CellMap map_ = map_of(domain_.mesh);
  VectorExpression darcy_;  // -mu grad u on the reference cell
  KeptFluxSolver::SetUp& set_up_;
  Hybridisation& hybrid_ = set_up_.hybrid;
  bool is_new_ = !set_up_.projection;
  Evaluator evaluator_;
  std::map<RuleKey, Tabulation> tabulations_;
  std::map<RuleKey, Trace> traces_;
  std::vector<std::pair<int, int>> places_;  // each cell's batch and lane
  BatchArrays flux_;
  BatchArrays crossing_;  // the outflows H [u], for batches with a contact
  bool is_closed_ = false;
  double& mismatch_ = set_up_.mismatch;
  double gap_ = 0;
};

}  // namespace

Equilibration equilibrate(const Batching& batching, const Space& space, BalanceLaw& data, LocalVector& values,
                          KeptFluxSolver* kept) {
  std::shared_ptr<KeptFluxSolver::SetUp> set_up = kept != nullptr ? std::move(kept->set_up) : nullptr;
  if (space.communicator().any(set_up && set_up->cut_rules != batching.cut_rules())) set_up.reset();
  if (!set_up) set_up = std::make_shared<KeptFluxSolver::SetUp>(batching, space, data);
  Equilibration found = Equilibrator(batching, space, data, values, *set_up).run();
  if (kept != nullptr) kept->set_up = std::move(set_up);
  return found;
}

}  // namespace lsfem::detail
