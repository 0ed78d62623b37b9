#include "solver/auxiliary.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "space/cell_function.hpp"

namespace lsfem::detail {
namespace {

void transfer_u(const LocalVector& from, const Space& space, LocalVector& to) {
  std::copy_n(from.begin(), space.block_begin(1), to.begin());
  space.update_ghosts(to);
}

Expression field_u() { return at_u(Expression::variable(symbol::unknown)); }

/// The integral of the square of u less its mean, and that of its square.
std::array<double, 2> spread_of(const Space& space, const LocalVector& values,
                                const std::vector<Batch>& cells) {
  const Expression dx = map_of(space.mesh()).cell_measure;
  Sampler sampler(space, rules_of(finer_rule(space, 0)), {&values});
  const auto sums = sampler.integrals(cells, {dx, field_u() * dx, square(field_u()) * dx});
  return {sampler.integral(cells, square(field_u() - sums[1] / sums[0]) * dx), sums[2]};
}

}  // namespace

Auxiliary::Auxiliary(const Problem& problem, Settings settings, const Space& space, const LocalVector& state,
                     int extra_degree)
    : main_space_(space) {
  Basis basis = space.basis();
  basis.degree += extra_degree;
  if (settings.solver == SolverChoice::iterative) settings.solver = SolverChoice::automatic;
  if (extra_degree > 0) settings.lifting = Projection::llsq_weighted;  // which exists at any degree
  settings.formulation =
      formulation_on(basis, largest_cell_peclet(problem, space, state) <= 1 ? Method::galerkin : Method::gls);
  const Domain& domain = *problem.domain;
  space_.emplace(domain.mesh, domain.topology,
                 ConvectionDiffusion::blocks(domain.mesh.dimension, settings.formulation), basis);
  values_.resize(space_->local_size());
  if (extra_degree == 0) {
    transfer_u(state, *space_, values_);
  } else if (problem.is_nonlinear()) {
    approximate(*space_, 0, cell_function(space, 0, state), values_);
  }
  discretisation_.emplace(problem, settings, *space_, values_, silence_);
}

void Auxiliary::copy_u(LocalVector& state) const { transfer_u(values_, main_space_, state); }

double Auxiliary::difference(const LocalVector& state) const {
  const std::vector<Batch>& cells = discretisation_->problem().domain->cells;
  const RuleMaker rules = rules_of(finer_rule(*space_, 0));
  Evaluator ours(*space_, rules);
  Evaluator theirs(main_space_, rules);
  Program our_program({field_u(), map_of(space_->mesh()).cell_measure});
  Program their_program({field_u()});
  double sum = 0;
  for (const Batch& batch : cells) {
    const auto columns = ours.run(our_program, batch, {&values_});
    const Column other = theirs.run(their_program, batch, {&state})[0];
    const std::vector<double>& weights = ours.rule(batch).weights;
    Pack squares{};
    for (int q = 0; q < count(weights); ++q)
      squares += weights[q] * columns[1][q] * (columns[0][q] - other[q]) * (columns[0][q] - other[q]);
    for (int lane = 0; lane < batch.size; ++lane) sum += squares[lane];
  }
  sum = space_->communicator().sum(sum);
  const auto [spread, size] = spread_of(*space_, values_, cells);
  constexpr double rounding = 1e-12;  // squared, and with room; for a solution that is constant
  return sum == 0
             ? 0
             : std::sqrt(sum / std::max({spread, spread_of(main_space_, state, cells)[0], rounding * size}));
}

double Auxiliary::pin_reaction() {
  const LocalVector reactions = discretisation_->system().reactions(values_);
  double sum = 0;
  for (const int unknown : discretisation_->system().constraints().unknowns) {
    if (unknown < space_->block_begin(1)) sum += reactions[unknown];
  }
  return space_->communicator().sum(sum);
}

double Auxiliary::amplification() {
  const Domain& domain = *discretisation_->problem().domain;
  const CellMap map = map_of(domain.mesh);
  const Point corner = bounding_box(domain.mesh).lower;
  Expression source = 0.5;  // tilted, so that it excites odd modes too
  for (int d = 0; d < domain.mesh.dimension; ++d)
    source += (map.x[d] - corner[d]) / (domain.length * (d + 2));
  source = source * (discretisation_->survey().diffusion.least / (domain.length * domain.length));
  const Integral load = {
      {.equations = {}, .weak = source * tested(field_u()), .watched = 0}, map.cell_measure, domain.cells};
  const Owned<Vec> right = make_vector(space_->communicator(), space_->owned_size());
  const Owned<Vec> answer = make_vector(space_->communicator(), space_->owned_size());
  DiscreteSystem(*space_, finer_rule(*space_, 0), {load}, discretisation_->system().constraints(), false)
      .residual(values_, Entries<double>(right));
  LinearSolver& solver = discretisation_->solver();
  solver.set_tolerance(1e-5);
  solver.linearise(values_, Linearisation::exact);
  try {
    solver.solve(right, answer);
  } catch (const Error& error) {
    if (error.status() != ExitStatus::not_solved) throw;
    return HUGE_VAL;
  }
  LocalVector response;
  space_->to_local(Entries<const double>(answer), response);
  const auto sums = Sampler(*space_, rules_of(finer_rule(*space_, 0)), {&response})
                        .integrals(domain.cells, {square(field_u()) * map.cell_measure, map.cell_measure});
  return std::sqrt(sums[0] / sums[1]);
}

void ask_second_opinion(const Discretisation& main, const Space& space, const LocalVector& state,
                        Console& console) {
  Auxiliary richer(main.problem(), main.settings(), space, state, 1);
  const bool is_solved = richer.solve({.tolerance = 1e-6, .most_steps = 15}).converged();
  const double difference = richer.difference(state);
  const std::string finding =
      !is_solved ? "Galerkin's method at the next degree finds none nearby"
                 : fmt::format("Galerkin's method at the next degree differs by {:.0f} %", 100 * difference);
  const char* remedy = main.settings().formulation.method == Method::ls
                           ? "use -method gls, or raise -degree or -refine"
                           : "raise -degree or -refine";
  if (!is_solved || difference > 0.5) {
    throw solve_error(
        "no solution was found: the problem is singular, as at a resonance, or this mesh is far too coarse "
        "for it ({}); {}",
        finding, remedy);
  }
  if (difference > 0.01)
    console.warning(
        fmt::format("the problem amplifies errors, and is not resolved: {}; {}", finding, remedy));
}

bool is_nearly_singular(const Problem& problem, const Settings& settings, const Space& space,
                        const LocalVector& state, const CoefficientBounds& survey) {
  const auto fixes_flux = [](const BoundaryCondition& part) { return part.condition.fixes_flux(); };
  const bool hangs_on_reaction =
      std::ranges::all_of(problem.conditions, fixes_flux) && survey.damkohler.magnitude() > 0;
  if (survey.peclet <= 2 && !survey.may_resonate) return hangs_on_reaction && survey.damkohler.most < 1e-2;
  Problem held = problem;
  held.is_pinned = !hangs_on_reaction && std::ranges::all_of(problem.conditions, fixes_flux);
  // Convection that sweeps the source out lowers the amplification to under half of 1 / Peclet.
  return Auxiliary(held, settings, space, state).amplification() * std::max(1.0, survey.peclet) > 1;
}

Method choose_method(const Problem& problem, const Settings& settings, const Space& space,
                     const LocalVector& state, const CoefficientBounds& survey) {
  if (settings.formulation.method != Method::automatic) return settings.formulation.method;
  if (settings.formulation.plain) return Method::ls;
  // Layers thinner than a twentieth of the domain, or waves, which least squares alone damps.
  const bool is_dominated = survey.peclet > convective_peclet ||
                            survey.damkohler.most > convective_peclet * convective_peclet ||
                            survey.damkohler.least < -convective_peclet;
  return is_dominated || is_nearly_singular(problem, settings, space, state, survey) ? Method::gls
                                                                                     : Method::ls;
}

}  // namespace lsfem::detail
