#include "balance/region_balance.hpp"

#include "balance/node_links.hpp"
#include "balance/policy.hpp"

namespace lsfem::detail::balance {
namespace {

class RegionBalancer {
 public:
  RegionBalancer(const Form& form, const Result& result) : form_(form), result_(result) {}

  std::optional<std::vector<double>> run() {
    std::vector<Side> open;
    std::vector<const BoundaryCondition*> walls;
    std::vector<const BoundaryCondition*> contacts;
    const auto close = [&](const BoundaryCondition& part, bool is_known) {
      for (const Side& side : part.sides) is_closed_[index(side)] = !part.is_interface_source;
      if (!is_known) open.insert(open.end(), part.sides.begin(), part.sides.end());
      return is_known;
    };
    for (const BoundaryCondition& part : form_.problem.conditions) {
      const bool may_be_stiff = form_.bounds.biot >= policy::stiff_biot && !part.is_interface_source;
      if (close(part, !part.condition.is_dirichlet && !(may_be_stiff && is_stiff(part, false))))
        walls.push_back(&part);
    }
    for (const BoundaryCondition& contact : form_.problem.contacts) {
      if (close(contact, !is_stiff(contact, true))) contacts.push_back(&contact);
    }
    add_links(open, 0);
    add_borders();
    mark_shared_nodes();
    space_.sum_over_ranks(is_linked_);
    add_cells();
    for (const BoundaryCondition* part : walls) add_wall(batching_.on(part->sides), part->condition);
    for (const BoundaryCondition* part : contacts) add_wall(batching_.across(part->sides), part->condition);
    const std::optional<std::vector<double>> corrections = links_.corrections(space_);
    if (!corrections) return std::nullopt;
    for (const auto& [side, place, weight] : shares_) fluxes_[side] += weight * (*corrections)[place];
    std::vector<double> ordered;
    for (const Side& side : result_.domain().boundary.all_sides()) ordered.push_back(fluxes_[index(side)]);
    return ordered;
  }

 private:
  /// What a side takes of a correction.
  struct Share {
    int side;
    int place;
    double weight;
  };

  static int index(Side side) { return most_facets * side.cell + side.facet; }
  [[nodiscard]] int region(int cell) const { return mesh_.cells[cell].region_label; }

  bool is_stiff(const BoundaryCondition& part, bool is_contact) {
    Program program({at_u(derivative(part.condition.outflow(), symbol::unknown))});
    double most = 0;
    for (const Batch& batch : is_contact ? batching_.across(part.sides) : batching_.on(part.sides)) {
      const Column slope = evaluator_.run(program, batch, {&result_.values})[0];
      const int points = slope.uniform ? 1 : evaluator_.rule(batch).size();
      for (int k = 0; k < points * lanes; ++k) most = std::max<double>(most, slope[k / lanes][k % lanes]);
    }
    return mesh_.communicator.max(most) * result_.domain().length >=
           policy::stiff_biot * form_.bounds.diffusion.least;
  }

  /// The links between regions. A source on such a facet does not close it.
  void add_borders() {
    const Topology& topology = space_.topology();
    std::vector<GlobalIndex> sums(topology.size());  // of the regions around each facet
    const auto for_each_side = [&](const auto& action) {
      for (int c = 0; c < count(mesh_.cells); ++c) {
        for (int f = 0; const auto& facet : reference_cell(mesh_.cells[c].shape).facets)
          action(Side{c, f++}, sums[topology.entity(c, facet.entity)]);
      }
    };
    for_each_side([&](Side side, GlobalIndex& sum) { sum += region(side.cell); });
    topology.sharing().combine(sums);
    for (const Side& side : topology.boundary()) is_closed_[index(side)] = true;
    std::vector<Side> borders;
    for_each_side([&](Side side, GlobalIndex sum) {
      const auto other = static_cast<int>(sum - region(side.cell));
      if (other == region(side.cell) || is_closed_[index(side)]) return;
      beyond_[index(side)] = other;
      borders.push_back(side);
    });
    for (const BoundaryCondition& part : form_.problem.conditions) {
      if (!part.is_interface_source) continue;
      auto [loaded, rest] = partition(borders, part.sides);
      add_links(loaded, at_u(part.condition.outflow()), false);
      borders = std::move(rest);
    }
    add_links(borders, 0);
  }

  /// Regions may touch in an edge or a vertex, without a link.
  void mark_shared_nodes() {
    LocalVector last(space_.local_size(), -HUGE_VAL);  // the largest region around each
    for (int c = 0; c < count(mesh_.cells); ++c) {
      for (const int dof : space_.cell_dofs(c)) last[dof] = std::max<double>(last[dof], region(c));
    }
    space_.add_to_owners(last, MPI_MAX);
    space_.update_ghosts(last);
    for (int c = 0; c < count(mesh_.cells); ++c) {
      for (const int dof : space_.cell_dofs(c)) is_linked_[dof] += last[dof] > region(c) ? 1 : 0;
    }
  }

  /// `given` is the part of the outflow that a condition accounts for.
  void add_links(const std::vector<Side>& sides, const Expression& given, bool is_reported = true) {
    if (sides.empty()) return;
    const Conductivity mu = form_.problem.equation.diffusion.transformed(at_u);
    Program program({(dot(form_.physics.flux_of_u(), map_.normal) - given) * map_.facet_measure,
                     mu.form(map_.normal, map_.normal, map_.facet_measure), map_.facet_measure});
    for (const Batch& batch : batching_.on(sides)) {
      const auto columns = evaluator_.run(program, batch, {&result_.values});
      const Pack weight = weighted_sum(columns[1], evaluator_.rule(batch).weights);
      const Pack mean = weight / weighted_sum(columns[2], evaluator_.rule(batch).weights);
      for_each_moment(batch, columns[0], [&](int lane, int dof, double moment) {
        const Side side = {batch.cells[lane], batch.facet};
        const int label = mesh_.cells[side.cell].facet_labels[side.facet];
        const int place = links_.add(dof, {region(side.cell), beyond_[index(side)], label}, moment,
                                     weight[lane], mean[lane]);
        is_linked_[dof] = 1;
        if (!is_reported) return;
        fluxes_[index(side)] += moment;
        shares_.push_back({index(side), place, weight[lane]});
      });
    }
  }

  void add_residual(int cell, int dof, double moment) {
    if (is_linked_[dof] > 0) links_.add(dof, {region(cell), region(cell)}, moment);
  }

  void add_wall(const std::vector<Batch>& batches, const Condition& condition) {
    const Expression density = at_u(condition.outflow()) * map_.facet_measure;
    if (density.is(0)) return;
    Program program({density});
    for (const Batch& batch : batches) {
      const Column outflow = evaluator_.run(program, batch, {&result_.values})[0];
      for_each_moment(batch, outflow, [&](int lane, int dof, double moment) {
        fluxes_[index({batch.cells[lane], batch.facet})] += moment;
        add_residual(batch.cells[lane], dof, moment);
      });
    }
  }

  /// The first integral of a form is that on the cells. Those without a node on a link are left out.
  void add_cells() {
    std::vector<Side> near;
    for (int c = 0; c < count(mesh_.cells); ++c) {
      if (std::ranges::any_of(space_.cell_dofs(c), [&](int dof) { return is_linked_[dof] > 0; }))
        near.push_back({c, whole_cell});
    }
    for (const Batch& batch : batching_.on(near)) {
      const JetSet given = system_.residual_at_points(0, batch, result_.values, jets_);
      integrate(batch, static_cast<unsigned>(given.to_ullong()));
      for (int lane = 0; lane < batch.size; ++lane) {
        for (int node = 0; const int dof : space_.cell_dofs(batch.cells[lane]))
          add_residual(batch.cells[lane], dof, moments_[node++][lane]);
      }
    }
  }

  /// Of a density, with the functions of the nodes on a batch's facets.
  template <class Action>
  void for_each_moment(const Batch& batch, const Column& density, const Action& action) {
    const std::vector<double>& weights = evaluator_.rule(batch).weights;
    evaluator_.make_room(batch, jets_);
    for (int q = 0; q < count(weights); ++q) jets_[q] = weights[q] * density[q];
    integrate(batch, 1);
    const std::vector<int> nodes = space_.element(batch.kind(), 0).nodes_on(batch.facet);
    for (int lane = 0; lane < batch.size; ++lane) {
      for (const int node : nodes)
        action(lane, space_.cell_dofs(batch.cells[lane])[node], moments_[node][lane]);
    }
  }

  /// From `jets_` to `moments_`.
  void integrate(const Batch& batch, unsigned mask) {
    const Element& element = space_.element(batch.kind(), 0);
    moments_.resize(element.size());
    tabulations_.try_emplace(batch.rule_key(), element, evaluator_.rule(batch))
        .first->second.integrate(jets_.data(), moments_.data(), mask);
  }

  const Form& form_;
  const Result& result_;
  const Space& space_ = result_.problem->space();
  const Mesh& mesh_ = space_.mesh();
  const CellMap& map_ = form_.physics.fields().map();
  const Batching& batching_ = result_.problem->batching();
  DiscreteSystem& system_ = result_.problem->system();
  Evaluator& evaluator_ = system_.evaluator();
  std::map<RuleKey, Tabulation> tabulations_;
  std::vector<Pack> jets_;
  std::vector<Pack> moments_;
  NodeLinks links_ = NodeLinks(space_.local_size());
  LocalVector is_linked_ = LocalVector(space_.local_size());
  std::vector<Share> shares_;
  // By the `index` of a side:
  std::vector<double> fluxes_ = std::vector<double>(most_facets * mesh_.cells.size());
  std::vector<int> beyond_ = std::vector<int>(fluxes_.size(), NodeLinks::outside);
  std::vector<bool> is_closed_ = std::vector<bool>(fluxes_.size());  // to the cell behind it
};

bool suits_regions(const DiscreteProblem& discrete) {
  const Boundary& boundary = discrete.domain().boundary;
  for (int part = 0; part < count(boundary.parts()); ++part) {
    if (boundary.is_periodic(part)) return false;
  }
  const Space& space = discrete.space();
  if (!space.topology().is_regular() || space.basis().is_spline || space.is_rational()) return false;
  const auto ends_inside = [&](const auto& entry) {
    const auto& [side, twins] = entry;
    return twins.size() < space.element(space.mesh().cells[side.cell].kind(), 0).nodes_on(side.facet).size();
  };
  return !space.communicator().any(std::ranges::any_of(space.twins(), ends_inside));
}

}  // namespace

std::optional<std::vector<double>> balance_regions(const Form& form, const Result& result) {
  return suits_regions(*result.problem) ? RegionBalancer(form, result).run() : std::nullopt;
}

}  // namespace lsfem::detail::balance
