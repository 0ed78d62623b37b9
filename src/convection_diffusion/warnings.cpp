#include "convection_diffusion/warnings.hpp"

#include <map>

#include "base/text.hpp"
#include "convection_diffusion/policy.hpp"

namespace lsfem::detail::convection_diffusion {
namespace {

/// Whether a condition fixes smooth splines that reach into the part of a side that another one holds.
bool overreaches(const Problem& problem, const Space& space, Method method) {
  if (space.splines() == nullptr || space.basis().continuity < 1) return false;
  const int sides_in_all = most_facets * count(space.mesh().patchwork->grids);
  Vector conditions = Vector::Zero(sides_in_all);
  Vector dirichlet = conditions;
  Vector fixing = conditions;
  for (const auto& [condition, sides, part, is_sheet] : problem.conditions) {
    std::vector<double> facets(sides_in_all);
    for (const Side& side : sides)
      facets[most_facets * space.splines()->place(side.cell).patch + side.facet] = 1;
    space.communicator().sum_each(facets);
    const Vector is_there = as_vector(facets).cwiseSign();
    conditions += is_there;
    if (condition.is_dirichlet) dirichlet += is_there;
    if (condition.is_dirichlet || (condition.fixes_flux() && method != Method::galerkin)) fixing += is_there;
  }
  return (conditions.array() > dirichlet.array().max(1) && fixing.array() > 0).any();
}

/// Functions of the position that are constant on the points if a feature of `datum` falls between them: the
/// datum itself or its part in each region, and one for each test, which is 0 if that never holds.
std::vector<Expression> features_of(const Expression& datum) {
  std::vector<Expression> features = {datum};
  for (const Expression& node : nodes_of(datum)) {
    if (node.operation() != Operation::select) continue;
    const Expression& test = node.argument(0);
    if (depends_on(test, symbol::region)) {
      features.insert(features.end(), {node.argument(1), node.argument(2)});
    } else if (test.operation() != Operation::equal) {
      features.push_back(select(test, Expression::variable(symbol::coordinate(0)), 0));
    }
  }
  std::erase_if(features, [](const Expression& feature) {
    const std::vector<int> inputs = variables(feature);
    return inputs.empty() || inputs.back() > symbol::coordinate(2) || holds_call(feature);
  });
  return features;
}

/// The comparisons that depend on the position alone.
std::vector<Expression> tests_in(const Expression& datum) {
  std::vector<Expression> tests = nodes_of(datum);
  std::erase_if(tests, [](const Expression& node) {
    if (node.operation() != Operation::less && node.operation() != Operation::less_equal) return true;
    const std::vector<int> inputs = variables(node);
    return inputs.empty() || inputs.back() > symbol::coordinate(2);
  });
  return tests;
}

bool is_cut(const Expression& datum, const Sides& sides, const DiscreteProblem& discrete) {
  std::vector<Expression> outcomes;
  for (const Expression& test : tests_in(datum)) outcomes.insert(outcomes.end(), {test, 1 - test});
  if (outcomes.empty()) return false;
  Sampler sampler(discrete.space(), rules_of(finer_rule(discrete.space(), policy::points_for_tests)));
  std::map<int, std::vector<Batch>> by_facet;  // so that no cell comes twice
  for (const Batch& batch : batches_on(discrete.domain(), sides)) by_facet[batch.facet].push_back(batch);
  bool has_both = false;
  for (const auto& [facet, batches] : by_facet) {
    const auto shares = sampler.cell_integrals(batches, outcomes);
    for (int k = 0; k < count(shares); k += 2)
      has_both |= as_vector(shares[k]).dot(as_vector(shares[k + 1])) > 0;
  }
  return discrete.space().communicator().any(has_both);
}

bool has_cut_flux_data(const Problem& problem, const DiscreteProblem& discrete) {
  return std::ranges::any_of(problem.conditions, [&](const BoundaryCondition& part) {
    return !part.condition.is_dirichlet && is_cut(part.condition.outflow(), part.sides, discrete);
  });
}

}  // namespace

bool has_cut_data(const Problem& problem, const DiscreteProblem& discrete) {
  const auto& [diffusion, velocity, reaction, source] = problem.equation;
  return is_cut(diffusion + reaction + source, {}, discrete) || has_cut_flux_data(problem, discrete);
}

std::vector<std::string> unseen_data(const Equation& given, const Problem& problem,
                                     const DiscreteProblem& discrete) {
  const Domain& domain = discrete.domain();
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()));
  const std::vector<Batch> few(domain.cells.begin(), domain.cells.begin() + std::min(4, count(domain.cells)));
  std::vector<std::string> names;
  const auto& [diffusion, velocity, reaction, source] = given;
  for (const auto& [name, datum] : {std::pair("the diffusion", diffusion),
                                    {"the velocity", velocity[0]},
                                    {"the velocity", velocity[1]},
                                    {"the velocity", velocity[2]},
                                    {"the reaction", reaction},
                                    {"the source", source}}) {
    const std::vector<Expression> features = features_of(datum);
    const auto is_flat_on = [&](const std::vector<Batch>& cells) {
      return std::ranges::any_of(sampler.ranges(cells, features),
                                 [](const Range& range) { return range.least == range.most; });
    };
    if (!features.empty() && is_flat_on(few) && is_flat_on(domain.cells)) names.emplace_back(name);
  }
  for (const auto& [condition, sides, part, is_sheet] : problem.conditions) {
    if (condition.is_dirichlet) continue;
    const std::vector<Expression> features = tests_in(condition.outflow());
    const auto is_never = [](const Range& range) { return range.most == 0; };
    if (!features.empty() &&
        std::ranges::any_of(sampler.ranges(batches_on(domain, sides), features), is_never))
      names.emplace_back("the boundary data");
  }
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return names;
}

std::vector<Warning> find_warnings(const Form& form, const std::vector<std::string>& unseen,
                                   const Result& result) {
  const Run& run = result.run;
  const Method method = form.formulation.method;
  const double peclet = largest_cell_peclet(form.problem, *result.problem, result.state());
  const double estimate = run.relative_estimate.value_or(0);
  const bool is_convective = form.bounds.peclet > policy::convective_peclet;
  std::vector<Warning> found = result.warnings;
  const bool is_sharp = found.empty();  // the flux has converged
  if ((method == Method::ls && peclet > policy::least_squares_cell_peclet &&
       (is_convective || estimate > policy::smeared_estimate)) ||
      (method == Method::galerkin && peclet > policy::galerkin_cell_peclet)) {
    found.push_back(
        {Warning::Kind::convection, fmt::format("the cells do not resolve the convection (cell Peclet number "
                                                "{:.3g}), so {} may be far off; use -method gls, "
                                                "or raise -degree or -refine",
                                                peclet, run.method)});
  }
  if (is_sharp &&
      estimate > (is_conservative(form.formulation) ? policy::coarse_bound : policy::coarse_estimate)) {
    const std::string size = estimate < 1 ? fmt::format("is {:.0f} % of", 100 * estimate) : "exceeds";
    found.push_back(
        {Warning::Kind::coarse_mesh,
         fmt::format("the error estimate {} the solution's energy norm: the mesh is too coarse to trust, at "
                     "least near layers or singularities; raise -degree or -refine",
                     size)});
  }
  if (std::abs(run.imbalance.value_or(0)) > policy::lost_balance) {
    found.push_back(
        {Warning::Kind::imbalance,
         fmt::format("outflow and sources are out of balance by {:.0f} %; raise -degree or -refine",
                     100 * std::abs(run.imbalance.value_or(0)))});
  }
  if (overreaches(form.problem, result.space(),
                  is_conservative(form.formulation) ? Method::galerkin : method)) {
    found.push_back({Warning::Kind::shared_side,
                     "the condition changes within a side, and smooth splines smear that over as many cells "
                     "as their degree; use -continuity 0, or split the patch there"});
  }
  if (has_cut_flux_data(form.problem, *result.problem)) {
    found.push_back({Warning::Kind::cut_data,
                     "a test in the Neumann or Robin data changes inside a facet, where it is integrated "
                     "poorly, so the inflow may be far off; let the facets end where the test does"});
  }
  if (!unseen.empty()) {
    found.push_back(
        {Warning::Kind::unseen_data,
         fmt::format(
             "a small feature of {} may fall between the quadrature points, unseen by the estimate too, for "
             "it has one value or a test that fails at all of them; refine, or give it cells of its own",
             join(unseen, ", "))});
  }
  return found;
}

}  // namespace lsfem::detail::convection_diffusion
