#include "first_order/second_degree.hpp"

#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "first_order/policy.hpp"
#include "study/measure.hpp"

namespace lsfem::detail::first_order {
namespace {

bool can_raise(const Space& space) {
  const int highest = space.basis().is_spline ? highest_spline_degree : highest_degree(space.mesh());
  return space.degree() < highest;
}

bool has_callable(const System& system) {
  std::vector<Expression> all;
  for (const System::Equation& equation : system.equations) {
    all.push_back(equation.weight);
    all.insert(all.end(), equation.residuals.begin(), equation.residuals.end());
  }
  for (const System::Fixed& part : system.fixed) all.push_back(part.data.value);
  for (const System::Pin& pin : system.pins) all.push_back(pin.residual);
  return std::ranges::any_of(all, holds_call);
}

}  // namespace

int degree_to_compare(const Space& space) {
  const bool raises = space.degree() <= policy::always_raised_degree ||
                      (can_raise(space) && space.global_size() <= policy::small_problem_dofs);
  return space.degree() + (raises ? 1 : -1);
}

SecondDegree::SecondDegree(const System& system, const Weighting& weighting, const Result& solved,
                           int other_degree, const std::shared_ptr<const CutRules>& cut_rules,
                           bool with_compliance)
    : degree(other_degree) {
  const Space& space = solved.space();
  Settings settings = solved.problem->settings().beside(degree - space.degree());
  settings.solver = SolverChoice::automatic;
  const BlockFunctions ours = continuous_blocks(space, solved.values);
  const OwnOptions none;
  Console silence;
  try {
    Result other(std::make_shared<DiscreteProblem>(*system.domain, space.families(), settings, silence),
                 system.fields);
    other.problem->use(cut_rules);
    minimise(system, guess_from(ours, "the solution"), other);
    if (with_compliance) compliance = first_order::compliance(system, weighting, other);
    double distance = 0;
    double spread = 0;
    for (const auto& [block, theirs] : continuous_blocks(other.space(), other.values)) {
      const double size = weighting.squared_sizes[system.fields.field_of(block)];
      distance += std::pow(l2_distance(ours.at(block), theirs), 2) / size;
      spread += std::max(variance_of(space, solved.values, block),
                         variance_of(other.space(), other.values, block)) /
                size;
    }
    change = distance == 0 ? 0 : std::sqrt(distance / spread);

    const double growth = 1.0 * degree / space.degree();
    const double order =
        std::log(solved.run.relative_estimate.value_or(0) / other.run.relative_estimate.value_or(0)) /
        std::log(growth);
    // The functional contracts by this from degree to degree. Where that is slow, many more changes are to
    // come.
    const double ratio =
        std::min(system.has_laws() ? policy::slowest_contraction_with_laws : policy::slowest_contraction,
                 std::pow(std::max(growth, 1 / growth), -2 * order));
    solution = std::make_shared<const SecondSolution>(
        SecondSolution{Space(space.mesh(), space.topology(), space.families(), settings.basis),
                       std::move(other.values), (growth > 1 ? 1 : std::sqrt(ratio)) / (1 - ratio)});
    stalls = order < policy::stalled_order;
  } catch (const Error& error) {
    if (error.status() == ExitStatus::other) throw;
    if (error.status() == ExitStatus::bad_input) change = 0;  // as for lack of memory; that is no finding
  }
}

HigherDegree higher_degree_on_demand(const System& system, const Weighting& weighting, const Result& result) {
  if (!can_raise(result.space()) || has_callable(system)) return {};
  // The discrete problem may be solved again, with other rules.
  return [system, weighting, rules = result.problem->batching().cut_rules(),
          found = std::make_shared<std::optional<SecondDegree>>()](const Result& solved) {
    if (!*found) found->emplace(system, weighting, solved, solved.space().degree() + 1, rules, false);
    return (*found)->solution;
  };
}

}  // namespace lsfem::detail::first_order
