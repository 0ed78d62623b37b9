#include "first_order/laws.hpp"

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

}  // namespace

Losses::Losses(const System& system, const System::Equation& law, const DiscreteProblem& discrete,
               const LocalVector& state, const System::Equation* steady) {
  const Domain& domain = *system.domain;
  const Fields& fields = system.fields;
  const Expression dx = measure_on(domain, {});
  const VectorExpression normal = {{physical::normal(0), physical::normal(1), physical::normal(2)}};
  std::vector<Expression> residuals;
  Expression inside;
  Expression across;
  for (int r = 0; r < count(law.residuals); ++r) {
    const Expression& residual = law.residuals[r];
    const DivergenceForm form(steady != nullptr ? steady->residuals[r] : residual);
    if (steady != nullptr && law.stored >= 0) inside += abs(residual - steady->residuals[r]);
    residuals.push_back(fields.pull_back(residual) * dx);
    inside += form.sources + norm(form.flux) / domain.length;
    across += abs(dot(form.flux, normal));
  }
  // A law without derivatives, such as the symmetry of a stress, is compared with the whole field.
  inside = across.is(0) && law.stored < 0 ? sqrt(squared_terms(system, law)) : fields.pull_back(inside);
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()), {&state});
  residuals.push_back(dx);
  of_cells = sampler.cell_integrals(discrete.batching().cells(), residuals);
  measures = std::move(of_cells.back());
  of_cells.pop_back();
  gross_flux = sampler.integral(discrete.batching().cells(), inside * dx) +
               sampler.integral(make_batches(domain.mesh, domain.boundary.sides()),
                                fields.pull_back(across) * fields.map().facet_measure);
}

void Losses::add(const Losses& rates, double duration) {
  of_cells.resize(rates.of_cells.size(), std::vector<double>(rates.measures.size()));
  for (int r = 0; r < count(of_cells); ++r) {
    for (int c = 0; c < count(of_cells[r]); ++c) of_cells[r][c] += duration * rates.of_cells[r][c];
  }
  gross_flux += duration * rates.gross_flux;
}

double Losses::imbalance(const Communicator& communicator) const {
  double lost = 0;
  for (const std::vector<double>& cells : of_cells) lost += communicator.sum(as_vector(cells).lpNorm<1>());
  return lost == 0 ? 0 : lost / std::max(lost, gross_flux);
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
    const double amplification = std::pow(std::max(1.0, slenderness(system, space)), 2);
    weighting.factors[k] = policy::law_factor * amplification;
    if (is_transient || weighting.stiffness > 1)
      weighting.reduced_factor = amplification * std::max(policy::reduced_factor, weighting.stiffness);
  }
}

}  // namespace lsfem::detail::first_order
