#include "solver/discretisation.hpp"

#include "solver/fixing.hpp"

#include <algorithm>

namespace lsfem::detail {
namespace {

/// Beyond a pole of the data, as that of u / (K + u), lie roots that are no solution.
std::vector<Expression> poles_of(const Equation& equation) {
  std::vector<Expression> poles;
  for (const Expression& denominator :
       denominators(equation.diffusion + square(equation.velocity) + equation.reaction + equation.source)) {
    if (depends_on(denominator, symbol::unknown)) poles.push_back(at_u(denominator));
  }
  return poles;
}

}  // namespace

Discretisation::Discretisation(Problem problem, const Settings& settings, const Space& space,
                               const LocalVector& state, Console& console)
    : problem_(std::move(problem)),
      settings_(settings),
      console_(console),
      quadrature_(equation_rule(space.mesh(), settings)),
      survey_(problem_, space, quadrature_, state),
      physics_(space.mesh().dimension, problem_.equation, settings.formulation,
               {problem_.domain->length, survey_.diffusion.least}),
      system_(make_system(space, state)),
      jacobian_(system_) {}

DiscreteSystem Discretisation::make_system(const Space& space, const LocalVector& state) const {
  std::vector<Integral> integrals = {
      {physics_.interior(), physics_.fields().map().cell_measure, problem_.domain->cells}};
  std::vector<std::vector<FacetData>> fixed(space.blocks());
  for (const BoundaryCondition& part : problem_.conditions) {
    if (part.condition.is_dirichlet) {
      fixed[physics_.u().block].push_back({part.sides, part.condition.value});
    } else {
      add_natural_condition(part, space, integrals, fixed);
    }
  }
  Constraints constraints{space.vanishing(), std::vector<double>(space.vanishing().size())};
  for (int b = 0; b < space.blocks(); ++b) lift(space, b, fixed[b], settings_.lifting, constraints, console_);
  if (problem_.is_pinned) pin(space, 0, constraints);
  DiscreteSystem system(space, quadrature_, std::move(integrals), std::move(constraints), is_definite());
  if (problem_.is_nonlinear()) system.freeze(state);
  return system;
}

// Neumann data fix the normal flux where the space has unknowns for it, and are else part of the functional.
void Discretisation::add_natural_condition(const BoundaryCondition& part, const Space& space,
                                           std::vector<Integral>& integrals,
                                           std::vector<std::vector<FacetData>>& fixed) const {
  const CellMap& map = physics_.fields().map();
  const auto add_integral = [&](const std::vector<Side>& sides, bool flux_is_fixed) {
    Integrand integrand = physics_.boundary(part.condition, flux_is_fixed);
    if (integrand.equations.empty() && integrand.weak.is(0)) return;
    integrals.push_back({std::move(integrand), map.facet_measure, make_batches(space.mesh(), sides)});
  };
  if (settings_.formulation.method == Method::galerkin || !part.condition.fixes_flux())
    return add_integral(part.sides, false);
  const Expression outflow = -part.condition.value / physics_.flux_unit();
  if (settings_.formulation.flux == Family::raviart_thomas) {
    fixed[physics_.flux().block].push_back({part.sides, outflow});
    return add_integral(part.sides, true);
  }
  const auto lists = by_normal(space.mesh(), part.sides);
  for (int d = 0; d < space.mesh().dimension; ++d) {
    fixed[physics_.flux().block + d].push_back({lists[d], outflow * map.normal[d]});
    add_integral(lists[d], true);
  }
  add_integral(lists[3], false);
}

bool Discretisation::is_definite() const {
  if (settings_.formulation.method == Method::ls) return true;
  return !problem_.has_convection() && !problem_.is_nonlinear() && !survey_.may_resonate;
}

BoxModel Discretisation::box_model() const {
  const Space& space = system_.space();
  const Formulation& formulation = settings_.formulation;
  const double length = problem_.domain->length;
  const auto& [least, most, finite] = survey_.diffusion;
  BoxModel model{.diffusion = std::sqrt(least) * std::sqrt(most),
                 .reaction = (std::abs(survey_.reaction.least) + std::abs(survey_.reaction.most)) / 2,
                 .speed = survey_.speed,
                 .flux_unit = physics_.flux_unit(),
                 .quadrature = quadrature_};
  model.tau = formulation.plain ? least : length * length / least;
  if (formulation.method != Method::ls) model.galerkin_share = 1;
  if (formulation.method != Method::ls)
    model.squares_share = formulation.method == Method::gls ? formulation.gls_delta : 0;
  if (formulation.method == Method::gls && !formulation.plain) {
    model.tau = Sampler(space, rules_of({Quadrature::gauss, 1}), {.frozen = system_.frozen_state()})
                    .range(problem_.domain->cells, physics_.balance_weight())
                    .least;
  }
  model.has_waves = survey_.damkohler.least <= -5;
  model.is_close = (formulation.method == Method::galerkin || formulation.flux == Family::raviart_thomas) &&
                   most <= 100 * least && survey_.peclet <= convective_peclet && !model.has_waves &&
                   (formulation.method != Method::ls || survey_.damkohler.most < 1e4);
  model.is_diffusive = !model.has_waves &&
                       (formulation.method == Method::ls ? survey_.peclet <= 5 && survey_.damkohler.most <= 30
                                                         : survey_.peclet <= convective_peclet);
  if (!space.mesh().grid) return model;

  Sampler sampler(space, rules_of(quadrature_), {.frozen = system_.frozen_state()});
  bool holds_level = model.reaction > 0;
  for (int facet = 0; facet < 2 * space.mesh().dimension; ++facet) {
    BoxModel::Wall& wall = model.walls[facet] = {true, true, 0};
    for (const auto& [condition, all_sides] : problem_.conditions) {
      std::vector<Side> sides;
      std::copy_if(all_sides.begin(), all_sides.end(), std::back_inserter(sides),
                   [&](Side side) { return side.facet == facet; });
      if (!space.communicator().any(!sides.empty())) continue;
      wall.u_is_fixed &= condition.is_dirichlet;
      wall.flux_is_fixed &= condition.fixes_flux();
      if (formulation.flux == Family::lagrange && wall.flux_is_fixed) {
        const bool is_turned = by_normal(space.mesh(), sides)[facet / 2].size() < sides.size();
        wall.flux_is_fixed = !space.communicator().any(is_turned);
      }
      if (condition.is_dirichlet || condition.fixes_flux()) continue;
      const Range transfer = sampler.range(make_batches(space.mesh(), sides), physics_.transfer(condition));
      wall.transfer = std::max(wall.transfer, std::sqrt(transfer.least) * std::sqrt(transfer.most));
    }
    holds_level |= wall.u_is_fixed || wall.transfer > 0;
  }
  if (!holds_level) model.reaction = model.diffusion / (length * length);
  return model;
}

LinearSolver& Discretisation::solver() {
  if (!solver_) solver_.emplace(jacobian_, iteration(), settings_.solver, console_);
  return *solver_;
}

Discretisation::Estimate Discretisation::estimate(const LocalVector& state) const {
  const Space& space = system_.space();
  Sampler sampler(space, rules_of(finer_rule(space, 1)), system_.state(state));
  Estimate result{std::vector<double>(space.mesh().cells.size()), 0, 0};
  std::array<double, 3> sums = {0, 0, 0};  // of the functional, the energy, and the size of u itself
  for (const Integral& integral : system_.integrals()) {
    std::vector<Expression> densities = {integral.measure * integral.integrand.functional()};
    if (&integral == system_.integrals().data()) {
      densities.push_back(integral.measure * physics_.energy());
      densities.push_back(integral.measure * square(physics_.u().value / problem_.domain->length) *
                          survey_.diffusion.least / physics_.flux_unit());
    }
    const auto cells = sampler.cell_integrals(integral.batches, densities);
    for (int c = 0; c < count(result.cell_squares); ++c) result.cell_squares[c] += cells[0][c];
    for (int k = 0; k < count(cells); ++k) sums[k] += as_vector(cells[k]).sum();
  }
  space.communicator().sum_each(sums);
  constexpr double rounding = 1e-12;  // squared, and with room; for a solution that is constant
  result.total = std::sqrt(sums[0]);
  result.relative = sums[0] == 0 ? 0 : std::sqrt(sums[0] / std::max(sums[1], rounding * sums[2]));
  return result;
}

NewtonResult Discretisation::solve(LocalVector& state, NewtonSettings newton) {
  system_.constraints().impose(state);
  if (problem_.is_nonlinear())
    return solve_nonlinear(solver(), state, console_, newton, poles_of(problem_.equation));
  solve_linear(solver(), state);
  return {};
}

}  // namespace lsfem::detail
