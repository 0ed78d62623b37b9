#include "laws/fluxes.hpp"

#include <numbers>
#include <set>

#include "equilibration/equilibrate.hpp"
#include "laws/policy.hpp"
#include "laws/recovery.hpp"
#include "projection/projector.hpp"
#include "space/sampler.hpp"
#include "study/measure.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::laws {
namespace {

/// A law without diffusion has no flux but its formula.
bool is_equilibrated(const System& system, const Law& law) {
  return !system.fields.pull_back(law.stiffness(system.dimension())).is(0);
}

/// Of a law's first row, in the wider space. The volume fluxes come after those of all laws.
int block_of_flux(const System& system, const Law& wanted) {
  int block = count(system.fields.blocks());
  for (const Law& law : system.laws) {
    if (law.block == wanted.block) break;
    block += is_equilibrated(system, law) ? law.rows : 0;
  }
  return block;
}

VectorExpression on_cell(const Fields& fields, VectorExpression vector) {
  for (Expression& component : vector) component = fields.pull_back(component);
  return vector;
}

/// A force on a point or a curve has no flux in H(div). So the reaction at each of its nodes is spread over
/// the cells around that, as a source. Returns those of each block, and adds up each support's.
std::map<int, Expression> spread_reactions(const Form& form, const Solver& solver, const LocalVector& solved,
                                           DiscreteProblem& discrete, std::vector<double>& totals) {
  const System& system = form.system;
  if (system.supports.empty()) return {};
  const Space& space = discrete.space();
  LocalVector reactions = discrete.system().reactions(solved);
  for (const Fixed& part : system.fixed) {  // the facets' fluxes have these
    const std::vector<bool> is_on = dofs_on(space, part.block, {part.data.sides});
    for (int dof = 0; dof < count(is_on); ++dof) reactions[dof] *= is_on[dof] ? 0 : 1;
  }
  const std::vector<double> volumes =
      Sampler(space, equilibration_rules(space))
          .cell_integrals(system.domain->cells, {system.fields.map().cell_measure})[0];
  std::map<int, std::vector<double>> densities;
  for (int k = count(system.supports) - 1; k >= 0; --k) {
    const int block = system.supports[k].block;
    const auto for_nodes = [&](const auto& visit) {
      for (const auto& [cell, entity] : solver.supported()[k]) {
        const CellKind kind = space.mesh().cells[cell].kind();
        for (const int node : space.element(kind, block).entity_nodes(entity))
          visit(cell, space.cell_dofs(cell)[space.cell_offset(kind, block) + node]);
      }
    };
    LocalVector around(space.local_size());
    for_nodes([&](int cell, int dof) { around[dof] += volumes[cell]; });
    space.sum_over_ranks(around);
    std::vector<double>& density = densities.try_emplace(block, volumes.size()).first->second;
    for_nodes([&](int cell, int dof) {
      const double share = reactions[dof] / form.weights[system.law_of(block)] / around[dof];
      density[cell] += share;
      totals[k] -= share * volumes[cell];
    });
    for (int dof = 0; dof < count(around); ++dof) reactions[dof] *= around[dof] > 0 ? 0 : 1;
  }
  space.communicator().sum_each(totals);
  std::map<int, Expression> sources;
  for (auto& [block, density] : densities) sources[block] = given_on_cells(std::move(density));
  return sources;
}

/// Among several bodies, one without a fixed facet gets one to take up what its data leave unbalanced.
void open_closed_bodies(const Domain& domain, const Bodies& bodies, BalanceLaw& data) {
  if (bodies.size == 1) return;
  const Communicator& communicator = domain.mesh.communicator;
  std::vector<double> openers(bodies.size, HUGE_VAL);  // a rank, or -1 if it is open
  std::vector<Side> candidates(bodies.size);
  for (const Side& side : domain.boundary.sides()) {
    openers[bodies.of_cells[side.cell]] = communicator.rank();
    candidates[bodies.of_cells[side.cell]] = side;
  }
  for (const FacetData& part : data.dirichlet) {
    for (const Side& side : part.sides) openers[bodies.of_cells[side.cell]] = -1;
  }
  communicator.min_each(openers);
  std::vector<Side>& opened = data.dirichlet.emplace_back().sides;
  for (int body = 0; body < bodies.size; ++body) {
    if (openers[body] == communicator.rank()) opened.push_back(candidates[body]);
  }
  for (BalanceLaw::Wall& wall : data.walls)
    std::erase_if(wall.sides, [&](Side side) { return std::ranges::count(opened, side) > 0; });
}

/// The densities that are integrated for each law.
enum Sum { error, energy, gradient, loss, gross, sums_of_law };

class FluxFinder {
 public:
  FluxFinder(const Form& form, const Solver& solver, const LocalVector& solved, Result& result)
      : form_(form), solver_(solver), result_(result), supported(form.system.supports.size()) {
    reactions_ = spread_reactions(form, solver, solved, *result.problem, supported);
  }

  /// Returns each `Sum` on each cell; `loss` is that of the worst row.
  std::vector<std::vector<double>> equilibrate_law(const Law& law) {
    const Space& space = result_.space();
    const Expression p = cell_degree(space.degree());
    const Expression stiffness = metric_of(law);
    const Expression width = cell_width(system_.dimension()) / p;
    const Pressure* pressure = system_.pressure_of(law);
    std::vector<Expression> densities(sums_of_law);
    if (pressure != nullptr)
      densities[gradient] =
          square(fields_.pull_back(pressure->where * value_of(pressure->block))) / stiffness;
    for (int row = 0; row < law.rows; ++row) {
      const int block = law.block + row;
      const Expression source = fields_.pull_back(law.net_source(row)) + reactions_[block];
      const VectorExpression flux = on_cell(fields_, law.flux[row]);
      BalanceLaw data = {.diffusion = stiffness,
                         .flux = flux,
                         .net_source = source,
                         .field_block = block,
                         .flux_block = block_of_flux(system_, law) + row};
      add_conditions(block, data);
      const Equilibration found = equilibrate(result_.problem->batching(), space, data, result_.values);
      result_.run.flux_iterations = result_.run.flux_iterations.value_or(0) + found.iterations;

      VectorExpression w;
      for (int d = 0; d < 3; ++d)
        w[d] = fields_.pull_back(physical::Jet{law.flux_block + row, true, 1 + d}.variable());
      const Expression excess =
          fields_.pull_back(physical::Jet{law.flux_block + row, true, 0}.variable()) - source;
      const Expression drift = norm(on_cell(fields_, law.drift(row)));
      const Expression reaction = abs(fields_.pull_back(law.reaction(row)));
      densities[error] += (square(w - flux) + square(excess * width / std::numbers::pi)) /
                          (stiffness + drift * width / 2 + reaction * square(width));
      densities[energy] += square(on_cell(fields_, without_pressure(law, row))) / stiffness;
      for (const Expression& component : law.flux[row]) {  // a body that expands freely has no other scale
        if (system_.recovered.empty()) break;              // not a stress
        densities[energy] +=
            square(faint_stress / policy::coarse_bound * fields_.pull_back(at_rest(component))) / stiffness;
      }
      densities[gradient] +=
          stiffness * (square(on_cell(fields_, gradient_of(block))) +
                       square(fields_.pull_back(value_of(block)) / system_.domain->length));
      if (pressure != nullptr &&
          (pressure->flux_block >= 0 || !drift.is(0))) {  // a fluid may move without any shear
        const double length = system_.domain->length;
        densities[energy] += (stiffness + policy::faint_inertia * drift * length) *
                             square(fields_.pull_back(value_of(block)) / length);
      }
      densities[gross] += abs(source) + norm(w) / system_.domain->length;
      densities.push_back(excess);
    }
    if (pressure != nullptr)
      densities[error] +=
          stiffness *
          square(fields_.pull_back(pressure->where *
                                   (pressure->divergence + pressure->compliance * value_of(pressure->block) -
                                    pressure->dilatation)));
    for (Expression& density : densities) density = density * fields_.map().cell_measure;
    auto sums = Sampler(space, equilibration_rules(space), {&result_.values})
                    .cell_integrals(result_.problem->batching().cells(), densities);
    for (int row = 0; row < law.rows; ++row) {
      for (int c = 0; c < count(sums[loss]); ++c)
        sums[loss][c] = std::max(sums[loss][c], std::abs(sums[sums_of_law + row][c]));
    }
    return sums;
  }

  /// The vector in H(div) that is nearest to U in L2, with U's flux through each facet of the boundary.
  /// Returns its imbalance.
  double equilibrate_volume(const Pressure& pressure, int block) {
    const Space& space = result_.space();
    const CellMap& map = fields_.map();
    BalanceLaw data = {
        .diffusion = 1, .flux = {}, .net_source = 0, .field_block = pressure.vector, .flux_block = block};
    for (int d = 0; d < system_.dimension(); ++d)
      data.flux[d] = fields_.pull_back(value_of(pressure.vector + d));
    std::vector<Side> others = system_.domain->boundary.sides();
    for (const Sliding& part : system_.sliding) {
      if (part.block != pressure.vector) continue;
      data.walls.push_back({part.sides, fields_.pull_back(part.value), 0, 0});
      const std::set<Side> taken(part.sides.begin(), part.sides.end());
      std::erase_if(others, [&](Side side) { return taken.contains(side); });
    }
    // What the lifting or a sliding wall leaves unbalanced is taken from the openings, in proportion.
    const Expression across = dot(data.flux, map.normal);
    Sampler sampler(space, equilibration_rules(space), {&result_.values});
    const Batching& batching = result_.problem->batching();
    auto totals =
        sampler.integrals(batching.on(others), {across * map.facet_measure, abs(across) * map.facet_measure});
    for (const BalanceLaw::Wall& wall : data.walls)
      totals[0] += sampler.integral(batching.on(wall.sides), wall.outflow * map.facet_measure);
    data.walls.push_back({others, across - (totals[1] > 0 ? totals[0] / totals[1] : 0) * abs(across), 0, 0});
    open_closed_bodies(*system_.domain, solver_.bodies(), data);
    result_.run.flux_iterations =
        result_.run.flux_iterations.value_or(0) +
        equilibrate(result_.problem->batching(), space, data, result_.values).iterations;
    const Expression divergence = fields_.pull_back(physical::Jet{pressure.flux_block, true, 0}.variable());
    const auto sums =
        Sampler(space, rules_of(result_.problem->quadrature()), {&result_.values})
            .integrals(system_.domain->cells, {abs(divergence) * map.cell_measure,
                                               norm(data.flux) / system_.domain->length * map.cell_measure});
    return sums[0] > 0 ? sums[0] / sums[1] : 0;
  }

 private:
  /// The level of a pressure is no measure of a flow. In a solid it is part of the stress.
  [[nodiscard]] VectorExpression without_pressure(const Law& law, int row) const {
    VectorExpression flux = law.flux[row];
    const Pressure* pressure = system_.pressure_of(law);
    const bool is_fluid = pressure != nullptr && pressure->is_strict() && system_.recovered.empty();
    for (int d = 0; d < 3 && is_fluid; ++d)
      flux[d] = substitute(flux[d], physical::Jet{pressure->block, false, 0}.number(), 0);
    return flux;
  }

  /// A stiffness that depends on the fields may vanish in places.
  [[nodiscard]] Expression metric_of(const Law& law) const {
    Expression stiffness = fields_.pull_back(law.stiffness(system_.dimension()));
    if (jets_in(stiffness, symbol::Role::state).empty()) return stiffness;
    const double largest =
        Sampler(result_.space(), rules_of(result_.problem->quadrature()), {&result_.values})
            .range(system_.domain->cells, stiffness)
            .most;
    return max(stiffness, largest > 0 ? policy::least_accuracy * largest : 1);
  }

  void add_conditions(int block, BalanceLaw& data) const {
    for (const Fixed& part : system_.fixed) {
      if (part.block == block) data.dirichlet.push_back(part.data);
    }
    for (const Outflow& part : outflows_) {
      if (part.block == block) data.walls.push_back({part.sides, fields_.pull_back(part.value), 0, 0});
    }
    open_closed_bodies(*system_.domain, solver_.bodies(), data);
  }

  const Form& form_;
  const System& system_ = form_.system;
  const Solver& solver_;
  Result& result_;
  const Fields& fields_ = result_.fields;
  std::vector<Outflow> outflows_ = form_.outflows();
  std::map<int, Expression> reactions_;

 public:
  std::vector<double> supported;
};

}  // namespace

void make_room_for_fluxes(const System& system, Result& result) {
  const Domain& domain = result.domain();
  Fields& unknowns = result.unknowns = system.fields.unknowns();
  for (const Law& law : system.laws) {
    const Fields::Description& flux = system.fields.descriptions()[system.fields.field_of(law.flux_block)];
    if (is_equilibrated(system, law)) unknowns.add_like(flux);
    for (int row = 0; row < law.rows; ++row) {
      std::array<Expression, 4> jets = {law.net_source(row), law.flux[row][0], law.flux[row][1],
                                        law.flux[row][2]};
      for (Expression& jet : jets) jet = result.fields.pull_back(jet);
      result.fields.set_jets(law.flux_block + row, is_equilibrated(system, law)
                                                       ? unknowns.jets(block_of_flux(system, law) + row)
                                                       : jets);
    }
  }
  for (const Pressure& pressure : system.pressures) {
    if (pressure.flux_block < 0) continue;
    unknowns.add_like(system.fields.descriptions()[system.fields.field_of(pressure.flux_block)]);
    result.fields.set_jets(pressure.flux_block, unknowns.jets(count(unknowns.blocks()) - 1));
  }
  Basis basis = result.space().basis();
  basis.has_nodal_flux = true;
  result.wider_space = std::make_shared<Space>(domain.mesh, domain.topology, unknowns.blocks(), basis);
  result.set_state(std::exchange(result.values, LocalVector(result.space().local_size())));
}

// Each law's share is relative to its own energy, and the sum has the units of the first that has any.
Fluxes find_fluxes(const Form& form, const Solver& solver, const LocalVector& solved, Result& result) {
  const LogStage stage("Flux");
  Run& run = result.run;
  FluxFinder finder(form, solver, solved, result);
  const Communicator& communicator = result.space().communicator();
  result.cell_squares.assign(result.domain().mesh.cells.size(), 0);
  run.conservation = run.field_estimates = {};
  double unit = 0;
  double relative = 0;
  double least_error = 1;
  bool is_exact = true;
  for (int k = 0; k < count(form.system.laws); ++k) {
    const Law law = form.law(k);
    if (!is_equilibrated(form.system, law)) continue;
    const auto cells = finder.equilibrate_law(law);
    std::array<double, sums_of_law> sums{};
    for (int s = 0; s < sums_of_law; ++s) sums[s] = as_vector(cells[s]).sum();
    communicator.sum_each(sums);
    refuse_unless_finite(sums[error] + sums[energy]);
    // A stress may vanish though the body moves, and a velocity under a pressure.
    const double floor = std::pow(policy::least_variation, 2) * std::max(sums[gradient], 0.0);
    const double size = std::max({sums[energy], floor, sums[error]});
    const double own_error =
        sums[error] > 0 ? std::sqrt(sums[error] / std::max(sums[energy], sums[gradient])) : 0;
    is_exact &= own_error <= policy::negligible_mismatch;
    if (own_error > 0) least_error = std::min(least_error, own_error);
    if (unit == 0) unit = size;
    const double share = size > 0 ? sums[error] / size : 0;
    relative += share;
    for (int c = 0; c < count(result.cell_squares) && size > 0; ++c)
      result.cell_squares[c] += cells[error][c] * unit / size;
    run.conservation.emplace_back(law.name, sums[loss] > 0 ? sums[loss] / sums[gross] : 0);
    if (form.system.laws.size() > 1) run.field_estimates.emplace_back(law.name, std::sqrt(share));
  }
  for (int block = block_of_flux(form.system, {.block = -1});
       const Pressure& pressure : form.system.pressures) {
    if (pressure.flux_block >= 0)
      run.conservation.emplace_back("mass", finder.equilibrate_volume(pressure, block++));
  }
  if (!run.conservation.empty()) {
    run.estimate = std::sqrt(relative * unit);
    run.relative_estimate = std::sqrt(relative);
    run.estimate_is_bound = false;
    run.estimate_scale = "the solution's energy norm";
  }
  return {finder.supported, least_error, is_exact};
}

}  // namespace lsfem::detail::laws
