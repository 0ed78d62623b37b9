#include "equilibration/dirichlet_error.hpp"

#include "equilibration/oscillation.hpp"
#include "equilibration/policy.hpp"
#include "hybridisation/flux_element.hpp"
#include "mesh/one_sided.hpp"
#include "space/evaluator.hpp"
#include "space/hanging_nodes.hpp"

namespace lsfem::detail {
namespace {

constexpr int extra_degree = 2;

/// Tests may jump between the nodes, and so may data that depend on the normal or the region.
bool may_jump(const Expression& value) {
  using enum Operation;
  return holds_any(value, {select, less, less_equal, equal, sign, floor}) ||
         (!variables(value).empty() && variables(value).back() > symbol::coordinate(2));
}

class BoundaryLayer {
 public:
  BoundaryLayer(const Batching& batching, const Space& space, const BalanceLaw& data,
                const LocalVector& values)
      : domain_(batching.domain()),
        topology_(space.topology(data.field_block)),
        batching_(domain_, batching.cut_rules(), space.degree() + extra_degree),
        data_(data),
        values_(values),
        degree_(space.degree() + extra_degree),
        at_nodes_(space, node_rules(degree_, domain_.mesh.most_raise)),
        at_points_(space,
                   rules_of(points_above_degree(space, extra_degree + 1 + domain_.mesh.geometry_degree / 2))),
        u_({block_value(domain_.mesh.dimension, data.field_block)}),
        conditions_(topology_.size(), -1),
        result_{std::vector<double>(domain_.mesh.cells.size()),
                std::vector<double>(domain_.mesh.cells.size())} {
    for (int k = count(data.dirichlet) - 1; k >= 0; --k) mark(k);
    for (const FacetData& part : data.dirichlet)
      programs_.emplace_back(std::vector{data.contacts.empty() ? part.value : from_inside(part.value)});
  }

  DirichletError run() {
    const Mesh& mesh = domain_.mesh;
    const CellMap map = map_of(mesh);
    std::vector<Side> layer = all_cells(mesh);
    std::erase_if(layer, [&](Side side) { return !touches(side.cell); });
    if (domain_.topology.has_hanging_nodes()) layer = constrain_hanging_nodes(layer);
    const std::set<Side> in_layer(layer.begin(), layer.end());
    std::vector<Expression> outputs = {(data_.slope + abs(data_.divergence) / 2) * map.cell_measure};
    for (int k = 0; k < 9; ++k) outputs.push_back(data_.inverse_metric(map, k / 3, k % 3));
    add_energy(layer, outputs, result_.cell_squares);
    if (!drift().is(0)) add_energy(layer, {drift() * map.cell_measure}, result_.drift_squares);
    const auto add_facets = [&](std::vector<Side> sides, const Expression& transfer) {
      std::erase_if(sides, [&](Side side) {
        return transfer.is(0) || !in_layer.contains({side.cell, whole_cell});
      });
      add_energy(sides, {transfer * map.facet_measure}, result_.cell_squares);
    };
    for (const BalanceLaw::Wall& wall : data_.walls)
      add_facets(wall.sides, wall.slope + abs(dot(data_.velocity, map.normal)));
    // (a - b)^2 <= 2 a^2 + 2 b^2
    for (const FacetData& contact : data_.contacts) add_facets(contact.sides, 2 * contact.value);
    for (int k = 0; k < count(data_.dirichlet) && count(data_.dirichlet) > 1; ++k) find_jumps(k);
    if (mesh.periodicity) find_periodic_jumps(layer);
    add_remainders();
    for (const int cell : loosened_) result_.doubtful += result_.cell_squares[cell];
    const Communicator& communicator = mesh.communicator;
    result_.is_finite = communicator.max(jump_) <= policy::negligible_mismatch * communicator.max(size_) &&
                        std::ranges::none_of(data_.dirichlet, may_jump, &FacetData::value);
    return result_;
  }

 private:
  /// A vertex or edge may lie on a facet of another cell, and of another rank.
  void mark(int condition) {
    std::vector<GlobalIndex> marks(conditions_.size());
    for (const auto& [cell, facet] : data_.dirichlet[condition].sides) {
      for (const int entity : reference_cell(domain_.mesh.cells[cell].shape).facets[facet].closure)
        marks[topology_.entity(cell, entity)] = 1;
    }
    topology_.sharing().combine(marks);
    for (int entity = 0; entity < count(marks); ++entity)
      conditions_[entity] = marks[entity] > 0 ? condition : conditions_[entity];
  }

  [[nodiscard]] bool touches(int cell) const {
    const int vertices = count(reference_cell(domain_.mesh.cells[cell].shape).vertices);
    for (int v = 0; v < vertices; ++v) {
      if (conditions_[topology_.entity(cell, v)] >= 0) return true;
    }
    return false;
  }

  [[nodiscard]] const Element& element_of(const Batch& batch) const {
    return element(batch.shape, Family::lagrange, degree_ + batch.raise);
  }

  Column data_at_nodes(int condition, const Batch& batch) {
    if (!data_.contacts.empty()) centres_ = centres_of(domain_.mesh, batch);
    for (int d = 0; d < 3; ++d) at_nodes_.bind_test(centre_jet(d), {&centres_[d], true});
    return at_nodes_.run(programs_[condition], batch, {})[0];
  }

  /// The nodal values of z on the cells of a batch, or of z + u at the nodes where it is not zero.
  Packs nodal_values(Batch batch, bool less_u) {
    batch = batch.whole_cells();
    const std::vector<Element::Node>& nodes = element_of(batch).nodes();
    const int entities = count(reference_cell(batch.shape).entities);
    std::vector<int> conditions(static_cast<std::size_t>(entities) * lanes);
    for (int k = 0; k < count(conditions); ++k)
      conditions[k] = conditions_[topology_.entity(batch.cells[k % lanes], k / lanes)];
    const Column column = at_nodes_.run(u_, batch, {&values_})[0];
    Packs u(nodes.size());
    for (int n = 0; n < count(nodes) && less_u; ++n) u[n] = column[n];
    Packs z(nodes.size());
    for (const int condition : std::set(conditions.begin(), conditions.end())) {
      if (condition < 0) continue;
      const Column given = data_at_nodes(condition, batch);
      for (int k = 0; k < count(nodes) * lanes; ++k) {
        const int n = k / lanes;
        if (conditions[nodes[n].entity * lanes + k % lanes] != condition) continue;
        const double value = given[n][k % lanes];
        z[n][k % lanes] = std::isfinite(value) ? value - u[n][k % lanes] : 0;
        std::isfinite(value) ? size_ = std::max(size_, std::abs(value)) : jump_ = HUGE_VAL;
      }
    }
    return z;
  }

  [[nodiscard]] Space space_of_z() const {
    return {domain_.mesh,
            domain_.topology,
            {Family::lagrange},
            Basis{.degree = degree_, .contacts = at_nodes_.space().basis().contacts}};
  }

  /// At each node, the mean of z over these cells.
  LocalVector nodal_means(const Space& space, const std::vector<Side>& layer) {
    LocalVector means(space.local_size());
    LocalVector cells(means.size());
    for (const Batch& batch : make_batches(domain_.mesh, layer)) {
      Packs z = nodal_values(batch, true);
      space.add(batch, 0, z.data(), means);
      std::ranges::fill(z, broadcast(1));
      space.add(batch, 0, z.data(), cells);
    }
    space.sum_over_ranks(means);
    space.sum_over_ranks(cells);
    for (int k = 0; k < count(means); ++k) means[k] /= std::max(1.0, cells[k]);
    return means;
  }

  /// A node on a periodic boundary has two places, and the data must be the same in both.
  void find_periodic_jumps(const std::vector<Side>& layer) {
    const Space space = space_of_z();
    const LocalVector means = nodal_means(space, layer);
    for (const Batch& batch : make_batches(domain_.mesh, layer)) {
      const Packs own = nodal_values(batch, true);
      Packs shared(own.size());
      space.gather(batch, 0, means, shared.data());
      for (int k = 0; k < count(own) * batch.size; ++k)
        jump_ = std::max(jump_, std::abs((own[k / batch.size] - shared[k / batch.size])[k % batch.size]));
    }
  }

  /// Makes z continuous, and returns the cells on which it is not zero. Where that moves it off the data, as
  /// on the edge of a coarse cell that has no facet with the condition, the cells' share is in doubt.
  std::vector<Side> constrain_hanging_nodes(const std::vector<Side>& layer) {
    const Mesh& mesh = domain_.mesh;
    const Space& space = conforming_.emplace(space_of_z());
    z_ = nodal_means(space, layer);
    const LocalVector wanted = z_;
    Constraints(space, {}, hanging_node_constraints).expand(z_);
    std::vector<Side> support;
    for (int c = 0; c < count(mesh.cells); ++c) {
      double size = 0;
      double change = 0;
      for (const int dof : space.cell_dofs(c)) {
        size = std::max({size, std::abs(z_[dof]), std::abs(wanted[dof])});
        if (wanted[dof] != 0) change = std::max(change, std::abs(z_[dof] - wanted[dof]));
      }
      if (size > 0) support.push_back({c, whole_cell});
      if (change > policy::moved_dirichlet_error * size) loosened_.push_back(c);
    }
    return support;
  }

  /// The weight of z^2 in the square of the dual norm of (b z, grad v) + (z div b, v) / 2. The cell's width
  /// stands for the constant of Friedrichs's inequality.
  [[nodiscard]] Expression drift() const {
    if (square(data_.velocity).is(0)) return 0;
    return square(sqrt(data_.diffusion.inverse_form(data_.velocity, data_.velocity)) +
                  cell_width(domain_.mesh.dimension) * abs(data_.divergence) / sqrt(data_.diffusion.size()));
  }

  /// `weights` are those of z^2 and, if there are more, of the products of its derivatives.
  void add_energy(const std::vector<Side>& sides, const std::vector<Expression>& weights,
                  std::vector<double>& squares) {
    const bool has_slopes = count(weights) > 1;
    Program program(weights);
    std::map<RuleKey, Tabulation> tables;
    const int dimension = domain_.mesh.dimension;
    Packs jets;
    for (const Batch& batch : batching_.on(sides)) {
      Packs z = nodal_values(batch, true);
      if (conforming_) conforming_->gather(batch.whole_cells(), 0, z_, z.data());
      const auto columns = at_points_.run(program, batch, {&values_});
      const Rule& rule = at_points_.rule(batch);
      const int points = rule.size();
      jets.resize(static_cast<std::size_t>(dimension + 1) * points);
      tables.try_emplace(batch.rule_key(), element_of(batch), rule)
          .first->second.interpolate(z.data(), jets.data(), has_slopes ? ~0U : 1U);
      Pack sum{};
      for (int q = 0; q < points; ++q) {
        Pack density = columns[0][q] * jets[q] * jets[q];
        for (int i = 0; i < dimension && has_slopes; ++i) {
          for (int j = 0; j < dimension; ++j)
            density += columns[1 + 3 * i + j][q] * jets[(1 + i) * points + q] * jets[(1 + j) * points + q];
        }
        sum += rule.weights[q] * density;
      }
      for (int lane = 0; lane < batch.size; ++lane) squares[batch.cells[lane]] += std::max(0.0, sum[lane]);
    }
  }

  /// How many times narrower than a facet the data's features on it may be.
  [[nodiscard]] double narrowness(Side side) const {
    if (batching_.is_cut(side)) return 1 / narrowest_segment;
    return batching_.is_subdivided(side) ? count(batching_.cut_rules()->rules.at(side).parts) : 1;
  }

  /// What the interpolant misses of the data, r, has about the energy of mu r^2 over the distance to the
  /// first inner node. Its `narrowness` may multiply that, and all of it is in doubt.
  void add_remainders() {
    const CellMap map = map_of(domain_.mesh);
    const Expression nodes = square(cell_degree(degree_));
    const Expression weight =
        data_.diffusion.form(map.normal, map.normal, square(map.facet_measure) / map.cell_measure * nodes) +
        drift() * map.cell_measure / nodes;
    Evaluator fine(at_points_.space(), rules_of(points_above_degree(
                                           at_points_.space(), extra_degree + policy::extra_data_points)));
    std::map<RuleKey, Tabulation> tables;
    std::vector<double> squares(result_.cell_squares.size());
    Packs jets;
    for (const FacetData& part : data_.dirichlet) {
      Program program(
          {weight * square(part.value - Expression::variable(symbol::jet(symbol::Role::test, 0)))});
      for (const Batch& batch : batching_.on(part.sides)) {
        const Packs imposed = nodal_values(batch, false);
        const Rule& rule = fine.rule(batch);
        jets.resize(static_cast<std::size_t>(domain_.mesh.dimension + 1) * rule.size());
        tables.try_emplace(batch.rule_key(), element_of(batch), rule)
            .first->second.interpolate(imposed.data(), jets.data(), 1U);
        fine.bind_test(0, {jets.data(), false});
        const Pack sum = larger(Pack{}, weighted_sum(fine.run(program, batch, {&values_})[0], rule.weights));
        for (int lane = 0; lane < batch.size; ++lane) {
          if (!std::isfinite(sum[lane])) {
            jump_ = HUGE_VAL;
            continue;
          }
          const Side side = {batch.cells[lane], batch.facet};
          squares[side.cell] += sum[lane];
          result_.doubtful += sum[lane] * narrowness(side);
        }
      }
    }
    for (int c = 0; c < count(squares); ++c)
      result_.cell_squares[c] = std::pow(std::sqrt(result_.cell_squares[c]) + std::sqrt(squares[c]), 2);
  }

  /// Compares a condition's data on its own facets with those that apply where it meets others.
  void find_jumps(int condition) {
    for (Batch batch : make_batches(domain_.mesh, data_.dirichlet[condition].sides)) {
      const Packs imposed = nodal_values(batch, false);
      const std::vector<int> nodes = element_of(batch).nodes_on(batch.facet);
      batch.facet = whole_cell;
      const Column own = data_at_nodes(condition, batch);
      for (const int n : nodes) {
        for (int lane = 0; lane < batch.size; ++lane)
          jump_ = std::max(jump_, std::abs(own[n][lane] - imposed[n][lane]));
      }
    }
  }

  const Domain& domain_;
  const Topology& topology_;
  Batching batching_;
  const BalanceLaw& data_;
  const LocalVector& values_;
  int degree_;
  Evaluator at_nodes_;
  Evaluator at_points_;
  Program u_;
  std::vector<Program> programs_;    // of each condition
  std::vector<int> conditions_;      // for each entity, the first condition whose facets it lies on, or -1
  std::optional<Space> conforming_;  // the space of `z_`, if nodes hang
  LocalVector z_;
  std::array<Pack, 3> centres_ = {};
  std::vector<int> loosened_;
  DirichletError result_;
  double jump_ = 0;
  double size_ = 0;
};

}  // namespace

DirichletError dirichlet_error(const Batching& batching, const Space& space, const BalanceLaw& data,
                               const LocalVector& values) {
  const auto is_level = [&](const FacetData& part) {
    return part.value.constant() && part.value.constant() == data.dirichlet[0].value.constant();
  };
  const std::vector<double> zeros(space.mesh().cells.size());
  if (std::ranges::all_of(data.dirichlet, is_level)) return {zeros, zeros};
  return BoundaryLayer(batching, space, data, values).run();
}

}  // namespace lsfem::detail
