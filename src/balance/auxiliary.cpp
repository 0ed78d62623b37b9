#include "balance/auxiliary.hpp"

#include "balance/policy.hpp"
#include "base/error.hpp"
#include "solver/continuation.hpp"
#include "study/measure.hpp"

namespace lsfem::detail::balance {
namespace {

void transfer_u(const LocalVector& from, const Space& space, LocalVector& to) {
  std::copy_n(from.begin(), space.block_begin(1), to.begin());
  space.update_ghosts(to);
}

Expression field_u() { return at_u(Expression::variable(symbol::unknown)); }

/// For each cell, the flow out through these of its sides, over the integral of `measure` on `places`.
Expression mean_outflow(const VectorExpression& velocity, const Mesh& mesh, const std::vector<Batch>& sides,
                        const std::vector<Batch>& places, const Expression& measure, Sampler& sampler) {
  const CellMap map = map_of(mesh);
  std::vector<double> means =
      sampler.cell_integrals(sides, {at_u(dot(velocity, map.normal)) * map.facet_measure})[0];
  std::ranges::transform(means, sampler.cell_integrals(places, {measure})[0], means.begin(), std::divides());
  return given_on_cells(std::move(means));
}

}  // namespace

AuxiliarySolve::AuxiliarySolve(const Problem& problem, const DiscreteProblem& main, const LocalVector& state,
                               int extra_degree)
    : main_space_(main.space()),
      formulation_{2 * largest_cell_peclet(problem, main, state) <= policy::harmless_peclet ? Method::galerkin
                                                                                            : Method::split},
      discrete_(main.domain(), ConvectionDiffusion::blocks(main.domain().mesh.dimension, formulation_),
                main.settings().beside(extra_degree), silence_),
      values_(discrete_.space().local_size()) {
  discrete_.use(main.batching().cut_rules());
  if (extra_degree == 0) {
    transfer_u(state, discrete_.space(), values_);
  } else if (problem.is_nonlinear()) {
    approximate(discrete_.space(), 0, cell_function(main_space_, 0, state), values_);
  }
  const Form form(problem, formulation_, {problem, discrete_, values_}, discrete_, values_);
}

void AuxiliarySolve::copy_u(LocalVector& state) const { transfer_u(values_, main_space_, state); }

double AuxiliarySolve::difference(const LocalVector& state) const {
  const Space& space = discrete_.space();
  const RuleMaker rules = rules_of(finer_rule(space, 0));
  Evaluator ours(space, rules);
  Evaluator theirs(main_space_, rules);
  Program our_program({field_u(), map_of(space.mesh()).cell_measure});
  Program their_program({field_u()});
  double sum = 0;
  for (const Batch& batch : discrete_.domain().cells) {
    const auto columns = ours.run(our_program, batch, {&values_});
    const Column other = theirs.run(their_program, batch, {&state})[0];
    const std::vector<double>& weights = ours.rule(batch).weights;
    Pack squares{};
    for (int q = 0; q < count(weights); ++q)
      squares += weights[q] * columns[1][q] * (columns[0][q] - other[q]) * (columns[0][q] - other[q]);
    for (int lane = 0; lane < batch.size; ++lane) sum += squares[lane];
  }
  sum = space.communicator().sum(sum);
  return sum == 0
             ? 0
             : std::sqrt(sum / std::max(variance_of(space, values_, 0), variance_of(main_space_, state, 0)));
}

double AuxiliarySolve::pin_reaction() {
  LocalVector reactions = discrete_.system().reactions(values_);
  Constraints(discrete_.space(), {}, discrete_.system().constraints().rule()).reduce(reactions);
  double sum = 0;
  for (const auto& [dof, value] : discrete_.system().constraints().fixed()) {
    if (dof < discrete_.space().block_begin(1)) sum += reactions[dof];
  }
  return discrete_.space().communicator().sum(sum);
}

double AuxiliarySolve::amplification(double diffusion) {
  const Domain& domain = discrete_.domain();
  const Space& space = discrete_.space();
  const CellMap map = map_of(domain.mesh);
  const Point corner = bounding_box(domain.mesh).lower;
  Expression source = 0.5;  // tilted, so that it excites odd modes too
  for (int d = 0; d < domain.mesh.space_dimension(); ++d)
    source += (map.x[d] - corner[d]) / (domain.length * (d + 2));
  source = source * (diffusion / (domain.length * domain.length));
  const Integral load = {
      {.equations = {}, .weak = source * tested(field_u()), .watched = 0}, map.cell_measure, domain.cells};
  const Owned<Vec> right = make_vector(space.communicator(), space.owned_size());
  const Owned<Vec> answer = make_vector(space.communicator(), space.owned_size());
  DiscreteSystem(space, finer_rule(space, 0), {load}, discrete_.system().constraints(), false)
      .residual(values_, Entries<double>(right));
  discrete_.solver().linearise(values_, Linearisation::exact);
  if (!discrete_.solver().try_solve(right, answer, detail::policy::algebraic_share)) return HUGE_VAL;
  LocalVector response;
  space.to_local(Entries<const double>(answer), response);
  discrete_.system().constraints().expand(response);
  const auto sums = Sampler(space, rules_of(finer_rule(space, 0)), {&response})
                        .integrals(domain.cells, {square(field_u()) * map.cell_measure, map.cell_measure});
  return std::sqrt(sums[0] / sums[1]);
}

void ask_second_opinion(Form& form, const DiscreteProblem& discrete, const LocalVector& state) {
  AuxiliarySolve richer(form.problem, discrete, state, 1);
  const bool is_solved = richer.solve(on_the_way).converged();
  const double difference = richer.difference(state);
  const std::string finding =
      !is_solved ? "Galerkin's method at the next degree finds none nearby"
                 : fmt::format("Galerkin's method at the next degree differs by {:.0f} %", 100 * difference);
  const std::string remedy =
      form.formulation.method == Method::ls
          ? fmt::format("use {} gls, or raise {} or {}", Setting::method, Setting::degree, Setting::refine)
          : fmt::format("raise {} or {}", Setting::degree, Setting::refine);
  if (!is_solved || difference > policy::refused_difference) {
    throw solve_error(
        "no solution was found: the problem is singular, as at a resonance, or this mesh is far too coarse "
        "for it ({}); {}",
        finding, remedy);
  }
  if (difference > policy::visible_error)
    form.doubt = fmt::format("the problem amplifies errors, and is not resolved: {}; {}", finding, remedy);
}

bool is_nearly_singular(const Problem& problem, const CoefficientBounds& bounds,
                        const DiscreteProblem& discrete, const LocalVector& state) {
  const bool hangs_on_reaction = problem.is_pure_neumann() && bounds.damkohler.magnitude() > 0;
  if (bounds.peclet <= policy::harmless_peclet && !bounds.may_resonate)
    return hangs_on_reaction && bounds.damkohler.most < policy::weak_damkohler;
  Problem pinned = problem;
  pinned.is_pinned = !hangs_on_reaction && problem.is_pure_neumann();
  // By the maximum principle, a unit source raises u by less than L^2 / mu if it diffuses to a fixed side,
  // and by less than L / |b| if the flow sweeps it out.
  const double harmless_response = 1 / std::max(1.0, bounds.peclet);
  return AuxiliarySolve(pinned, discrete, state).amplification(bounds.diffusion.least) > harmless_response;
}

bool may_amplify(const Problem& problem, const CoefficientBounds& bounds, const DiscreteProblem& discrete,
                 const LocalVector& state) {
  const VectorExpression& velocity = problem.equation.velocity;
  if (bounds.peclet <= policy::harmless_peclet) return false;
  const auto is_callable = [](const Expression& node) { return node.function() && !node.cell_data(); };
  if (std::ranges::any_of(nodes_of(square(velocity)), is_callable)) return true;
  const Domain& domain = discrete.domain();
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()), {&state});
  // A stored field has no derivative, and overshoots beside a wall. Its means on cells and facets are right.
  const bool is_stored = holds_call(square(velocity));
  const Mesh& mesh = domain.mesh;
  const CellMap map = map_of(mesh);
  const Expression spreading =
      is_stored
          ? mean_outflow(velocity, mesh, make_batches(mesh, sides_where(mesh, [](int) { return true; })),
                         domain.cells, map.cell_measure, sampler)
          : divergence(velocity, mesh.radial);
  Expression damping = problem.equation.reaction_slope() - spreading / 2;
  const VectorExpression slope = fields_on(domain.mesh).add_scalar("u").gradient;
  for (int d = 0; d < 3; ++d) damping += derivative(velocity[d], symbol::unknown) * slope[d] / 2;
  double least = domain.length * sampler.range(discrete.batching().cells(), at_u(damping)).least;
  for (const auto& [condition, sides, part, is_interface_source] : problem.conditions) {
    if (condition.is_dirichlet) continue;
    const std::vector<Batch> batches = discrete.batching().on(sides);
    const Expression transfer = derivative(condition.outflow(), symbol::unknown);
    Expression leaving = dot(velocity, map.normal);
    if (is_stored)
      leaving = max(leaving, mean_outflow(velocity, mesh, batches, batches, map.facet_measure, sampler));
    least = std::min(least, sampler.range(batches, at_u(transfer + leaving / 2)).least);
  }
  return -least / bounds.speed * bounds.peclet > policy::harmless_peclet / 2;
}

Formulation choose_method(Formulation formulation, const Problem& problem, const CoefficientBounds& bounds,
                          const DiscreteProblem& discrete, const LocalVector& state) {
  if (formulation.method != Method::automatic) return formulation;
  const bool is_dominated =
      bounds.layers() > policy::thin_layers || bounds.damkohler.least < policy::oscillatory_damkohler;
  const bool needs_gls =
      !formulation.is_plain() && (is_dominated || is_nearly_singular(problem, bounds, discrete, state));
  formulation.method = needs_gls ? Method::gls : Method::ls;
  return formulation;
}

}  // namespace lsfem::detail::balance
