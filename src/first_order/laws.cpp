#include "first_order/laws.hpp"

#include "base/error.hpp"
#include "first_order/policy.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::first_order {
namespace {

bool is_sought(const System::Equation& equation) { return equation.is_law && !is_flux_balance(equation); }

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

}  // namespace

void start_law_factors(const System& system, bool is_transient, Balance& balance) {
  for (int k = 0; k < count(system.equations); ++k) {
    if (!is_sought(system.equations[k])) continue;
    balance.factors[k] = k < count(system.law_factors)                ? system.law_factors[k]
                         : is_transient && !system.equations[k].sides ? policy::law_factor_in_time
                                                                      : policy::first_law_factor;
    if (getenv("W0") && !system.equations[k].sides) balance.factors[k] = atof(getenv("W0"));
  }
}

void seek_law_factors(const System& system, Balance& balance, DiscreteProblem& discrete, LocalVector& state,
                      const std::function<bool()>& solve) {
  if (getenv("FIX")) return;
  for (int k = 0; k < count(system.equations); ++k) {
    if (!is_sought(system.equations[k])) continue;
    double& factor = balance.factors[k];
    double change = weight_sensitivity(system, balance, k, discrete, state);
    if (getenv("DBG"))
      fmt::print("law {} factor {} change {:.2e} its {}\n", k, factor, change,
                 discrete.work.linear_iterations);
    while (change > policy::settled_change && factor < policy::most_law_factor) {
      const LocalVector last_state = state;
      const double last_factor = factor;
      const double last_change = change;
      factor *= policy::law_step;
      change = solve() ? weight_sensitivity(system, balance, k, discrete, state) : HUGE_VAL;
      if (getenv("DBG"))
        fmt::print("law {} factor {} change {:.2e} its {}\n", k, factor, change,
                   discrete.work.linear_iterations);
      if (change < policy::falling_change * last_change) continue;
      if (change < last_change || (std::isfinite(change) && last_change > policy::saturated_change)) {
        if (change > policy::saturated_change) continue;
        break;
      }
      factor = last_factor;
      state = last_state;
      if (!solve()) throw solve_error("no solution was found after a change of the weights");
      break;
    }
  }
}

void refuse_unbalanced_data(const System& system, DiscreteProblem& discrete, const LocalVector& state) {
  const Domain& domain = *system.domain;
  const Fields& fields = system.fields;
  const Expression dx = measure_on(domain, {});
  for (const System::Equation& law : system.equations) {
    if (!law.is_law || law.sides) continue;
    Sampler sampler(discrete.space(), rules_of(finer_rule(discrete.space(), 1)), {&state});
    double turnover = 0;
    double excess = 0;
    for (const Expression& residual : law.residuals) {
      const DivergenceForm form(residual);
      if (!physical::is_affine(residual) || !physical::jets_in(form.sources).empty()) continue;
      const Expression value = fields.pull_back(residual);
      const auto sums =
          sampler.integrals(discrete.batching().cells(), {value * dx, fields.pull_back(form.sources) * dx});
      turnover += sums[1] + sampler.integral(make_batches(domain.mesh, domain.boundary.sides()),
                                             fields.pull_back(norm(form.flux)) * fields.map().facet_measure);
      if (std::abs(sums[0]) > std::abs(excess) &&
          is_closed({{.equations = {}, .weak = tested(value), .watched = {}}, dx, domain.cells}, discrete,
                    state))
        excess = sums[0];
    }
    if (std::abs(excess) > policy::unbalanced_data * turnover)
      throw input_error(
          "{} cannot hold: the conditions prescribe the flux on the whole boundary, and with the sources "
          "that "
          "leaves a net {} of {:.4g}; balance the data, or open a boundary{}",
          law.name, excess < 0 ? "inflow" : "outflow", std::abs(excess),
          std::ranges::count(system.condition_options, "outflow") > 0 ? " with -outflow_NAME" : "");
  }
}

double imbalance_of(const System& system, const System::Equation& law, const Result& result) {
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
  Sampler sampler(result.space(), rules_of(result.problem->quadrature()), {&result.values});
  double lost = 0;
  for (const std::vector<double>& cells :
       sampler.cell_integrals(result.problem->batching().cells(), residuals))
    lost += domain.mesh.communicator.sum(as_vector(cells).lpNorm<1>());
  const double turnover = sampler.integral(result.problem->batching().cells(), inside * dx) +
                          sampler.integral(make_batches(domain.mesh, domain.boundary.sides()),
                                           fields.pull_back(across) * fields.map().facet_measure);
  return lost == 0 ? 0 : lost / std::max(lost, turnover);
}

}  // namespace lsfem::detail::first_order
