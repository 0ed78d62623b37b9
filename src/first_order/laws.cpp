#include "first_order/laws.hpp"

#include "base/error.hpp"
#include "first_order/policy.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::first_order {
namespace {

/// A residual as div F + s, with the coefficients of its derivatives taken as constant. Both are `physical`.
struct DivergenceForm {
  explicit DivergenceForm(const Expression& residual) {
    Expression data = residual;
    for (const physical::Jet& jet : physical::jets_in(residual)) {
      const Expression slope = derivative(residual, jet.number());
      data = substitute(data, jet.number(), 0);
      if (!jet.is_derivative()) sources += abs(slope * jet.variable());
      for (int d = 0; d < 3 && jet.is_derivative(); ++d) {
        if (jet.is_flux || jet.index == 1 + d)
          flux[d] += slope * physical::Jet{jet.block, jet.is_flux, jet.is_flux ? 1 + d : 0}.variable();
      }
    }
    sources += abs(data);
  }

  VectorExpression flux;
  Expression sources;  // the sum of the sizes of the terms of s
};

/// Whether no free dof changes the integral.
bool is_closed(const Integral& integral, DiscreteProblem& discrete, const LocalVector& state) {
  const Space& space = discrete.space();
  DiscreteSystem slopes(space, finer_rule(space, 1), {integral}, discrete.system().constraints(), false);
  std::vector<double> free(space.owned_size());
  slopes.residual(state, free);
  return space.communicator().sum(as_vector(free).lpNorm<1>()) <=
         policy::closed_boundary * space.communicator().sum(as_vector(slopes.reactions(state)).lpNorm<1>());
}

/// Whether the equation is div u = 0 for a vector in H1, but not stated as a law.
bool is_plain_divergence(const System& system, const System::Equation& equation) {
  if (equation.is_law || equation.sides || equation.residuals.size() != 1) return false;
  const int dimension = system.domain->mesh.dimension;
  int slopes = 0;
  for (const physical::Jet& jet : physical::jets_in(equation.residuals[0])) {
    if (system.fields.pull_back(derivative(equation.residuals[0], jet.number())).is(0)) continue;
    const Fields::Description& field = system.fields.descriptions()[system.fields.field_of(jet.block)];
    if (jet.is_flux || !field.is_vector || jet.index != 1 + jet.block - field.first_block) return false;
    ++slopes;
  }
  return dimension > 1 && slopes == dimension;
}

}  // namespace

Losses::Losses(const System& system, const System::Equation& law, const DiscreteProblem& discrete,
               const LocalVector& state) {
  const Domain& domain = *system.domain;
  const Fields& fields = system.fields;
  const Expression dx = measure_on(domain, {});
  const VectorExpression normal = {{physical::normal(0), physical::normal(1), physical::normal(2)}};
  std::vector<Expression> residuals;
  Expression inside;
  Expression across;
  for (const Expression& residual : law.residuals) {
    const DivergenceForm form(residual);
    residuals.push_back(fields.pull_back(residual) * dx);
    inside += form.sources + norm(form.flux) / domain.length;
    across += abs(dot(form.flux, normal));
  }
  // A law without derivatives, such as the symmetry of a stress, is compared with the whole field.
  inside = across.is(0) ? sqrt(squared_terms(system, law)) : fields.pull_back(inside);
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()), {&state});
  double lost = 0;
  residuals.push_back(dx);
  of_cells = sampler.cell_integrals(discrete.batching().cells(), residuals);
  measures = std::move(of_cells.back());
  of_cells.pop_back();
  for (const std::vector<double>& cells : of_cells)
    lost += domain.mesh.communicator.sum(as_vector(cells).lpNorm<1>());
  const double gross_flux = sampler.integral(discrete.batching().cells(), inside * dx) +
                            sampler.integral(make_batches(domain.mesh, domain.boundary.sides()),
                                             fields.pull_back(across) * fields.map().facet_measure);
  imbalance = lost == 0 ? 0 : lost / std::max(lost, gross_flux);
}

double slenderness(const System& system, const Space& space) {
  const Domain& domain = *system.domain;
  Sampler sampler(space, rules_of(finer_rule(space, 0)));
  return domain.length / (2 * domain.mesh.dimension) *
         sampler.integral(make_batches(domain.mesh, domain.boundary.sides()),
                          system.fields.map().facet_measure) /
         sampler.integral(domain.cells, measure_on(domain, {}));
}

void set_law_factors(const System& system, const Space& space, bool is_transient, Weighting& weighting) {
  for (int k = 0; k < count(system.equations); ++k) {
    const System::Equation& law = system.equations[k];
    // On the boundary, the weight that suits is the thickness, and not the length.
    if (law.is_law && law.sides) weighting.factors[k] = 1 / std::max(1.0, slenderness(system, space));
    if (law.key.empty() || is_flux_balance(law)) continue;
    const double amplification = std::pow(slenderness(system, space), 2);
    weighting.factors[k] = std::max(policy::law_factor, policy::slender_law_factor * amplification);
    if (is_transient || weighting.stiffness > 1)
      weighting.reduced_factor = amplification * std::max(policy::reduced_factor, weighting.stiffness);
  }
}

std::vector<Warning> unstated_laws(const System& system, const Result& result) {
  for (const System::Equation& equation : system.equations) {
    if (!is_plain_divergence(system, equation)) continue;
    const double lost = Losses(system, equation, *result.problem, result.values).imbalance;
    if (lost > policy::unstated_mass_imbalance)
      return {{Warning::Kind::imbalance,
               fmt::format("{} is a conservation law that loses {:.2g} %, and small forces will be off by "
                           "far more; state it with conservation_law()",
                           equation.name, 100 * lost)}};
  }
  return {};
}

void refuse_unbalanced_data(const System& system, DiscreteProblem& discrete, const LocalVector& state) {
  const Domain& domain = *system.domain;
  const Fields& fields = system.fields;
  const Expression dx = measure_on(domain, {});
  for (const System::Equation& law : system.equations) {
    if (!law.is_law || law.sides) continue;
    Sampler sampler(discrete.space(), rules_of(finer_rule(discrete.space(), 1)), {&state});
    double gross_flux = 0;
    double excess = 0;
    for (const Expression& residual : law.residuals) {
      const DivergenceForm form(residual);
      if (!physical::is_affine(residual) ||
          !jets_in(fields.pull_back(form.sources), symbol::Role::state).empty())
        continue;
      const Expression value = fields.pull_back(residual);
      const auto sums =
          sampler.integrals(discrete.batching().cells(), {value * dx, fields.pull_back(form.sources) * dx});
      gross_flux +=
          sums[1] + sampler.integral(make_batches(domain.mesh, domain.boundary.sides()),
                                     fields.pull_back(norm(form.flux)) * fields.map().facet_measure);
      if (std::abs(sums[0]) > std::abs(excess) &&
          is_closed({{.equations = {}, .weak = tested(value), .watched = {}}, dx, domain.cells}, discrete,
                    state))
        excess = sums[0];
    }
    if (std::abs(excess) > policy::unbalanced_data * gross_flux)
      throw input_error(
          "{} cannot hold: the conditions prescribe the flux on the whole boundary, and with the sources "
          "that leaves a net {} of {:.4g}; balance the data, or open a boundary{}",
          law.name, excess < 0 ? "inflow" : "outflow", std::abs(excess),
          system.condition_names.contains("outflow") ? " with " + system.condition_names.at("outflow") : "");
  }
}

}  // namespace lsfem::detail::first_order
