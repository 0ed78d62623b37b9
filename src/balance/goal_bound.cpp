#include "balance/goal_bound.hpp"

#include "balance/adjoint_problem.hpp"
#include "balance/mean_value.hpp"
#include "balance/policy.hpp"
#include "equilibration/output_bound.hpp"
#include "equilibration/premises.hpp"
#include "equilibration/sharper_bound.hpp"
#include "study/adjoint.hpp"

namespace lsfem::detail::balance {
namespace {

class GoalBounder {
 public:
  GoalBounder(const Form& form, const Proof& proof, const GoalFunctional& goal, AdjointProblem adjoint,
              const Result& result)
      : form_(form), proof_(proof), goal_(goal), adjoint_(std::move(adjoint)), result_(result) {
    for (const PlacedDatum& part : goal.parts) data_.push_back({part.value, part.sides, true});
  }

  std::optional<GoalInterval> run(Adjoints& adjoints) {
    if (!choose_rules()) return std::nullopt;
    const bool has_convection = form_.problem.has_convection();
    std::optional<LocalVector> z =
        has_convection
            ? adjoint_.solve_against_flow(form_, goal_, *result_.problem, first_, adjoints.tolerance())
            : adjoints.solve(goal_);
    if (!z) return std::nullopt;
    std::copy_n(z->begin(), result_.problem->space().owned_size(), z_.begin());
    space_.update_ghosts(z_);

    Premises premises(first_, space_, adjoint_.law, true);
    // The adjoint's data do not show a term of the goal that is without u.
    const bool is_exact = proof_.is_exact && premises.is_exact() &&
                          std::ranges::none_of(goal_.parts, holds_position, &PlacedDatum::value);
    adjoint_.law.is_polynomial = adjoint_.primal.is_polynomial =
        is_exact && std::ranges::all_of(domain_.mesh.shapes, is_simplex);
    KeptFluxSolver* kept = result_.flux_solver.get();
    Equilibration flux;
    ErrorBound bound;
    double norm = 0;
    do {
      flux = equilibrate(premises.batching(), space_, adjoint_.law, z_, kept);
      bound = bound_error(premises.batching(), space_, adjoint_.law, z_, flux.is_relaxed);
      norm = norm_of(space_, bound.cell_squares);
    } while (premises.refine_for(norm, norm / std::sqrt(std::max(bound.energy, norm * norm)), bound));
    if (!premises.are_shown() || !bound.is_guaranteed) return std::nullopt;
    const Batching& batching = premises.batching();
    LocalVector u = result_.values;
    if (batching.cut_rules() != proof_.cut_rules) equilibrate(batching, space_, adjoint_.primal, u, kept);

    Interval rest = bound_remainder(batching, space_, {adjoint_.primal, u, proof_.bound},
                                    {adjoint_.law, z_, bound}, flux.is_relaxed);
    const double allowance = is_exact ? 1 : premises.largest_allowance();
    // The sharper bounds are from other fluxes, and so give only |R*(e)| <= |R*| |e|.
    sharpen(batching, space_, adjoint_.law, z_, flux, bound);
    premises.allow_for_quadrature(bound);
    const double estimate = result_.run.estimate.value_or(0);
    const double sharper = norm_of(space_, bound.cell_squares);
    rest = {std::max(allowance * rest.lower, -estimate * sharper),
            std::min(allowance * rest.upper, estimate * sharper)};

    const auto [value, gross] = corrected_value(batching, u, 0);
    double doubt = detail::policy::rounding * gross;
    if (!is_exact) {
      const Batching finer(domain_, data_, space_.degree() + policy::checking_points);
      doubt += std::abs(corrected_value(finer, u, policy::checking_points)[0] - value);
    }
    if (!std::isfinite(value + doubt + rest.width())) return std::nullopt;
    GoalInterval found = {{value + rest.lower - doubt, value + rest.upper + doubt}, bound.cell_squares};
    for (int c = 0; c < count(found.cell_errors); ++c)  // the derivative of the product of the two norms
      found.cell_errors[c] =
          estimate * estimate * bound.cell_squares[c] + sharper * sharper * result_.cell_squares[c];
    if (!has_convection) found.adjoint = std::move(*z);
    return found;
  }

 private:
  /// Both fluxes must balance under one rule. It starts as that of the solution's bound, unless the goal has
  /// features of its own.
  bool choose_rules() {
    if (std::ranges::none_of(goal_.parts, has_features, &PlacedDatum::value)) return true;
    const Batching joint(domain_, data_, space_.degree());
    Premises premises(joint, space_, proof_.law, true);
    const double estimate = result_.run.estimate.value_or(0);
    premises.refine_for(estimate, result_.error_over_estimate() * result_.run.relative_estimate.value_or(0),
                        proof_.bound);
    first_ = premises.batching();
    return premises.are_shown();
  }

  /// J(u) + R(z), with the flux of z against what u misses of the Dirichlet data; and the size of those
  /// terms. z is the frozen state.
  [[nodiscard]] std::array<double, 2> corrected_value(const Batching& batching, const LocalVector& values,
                                                      int extra_points) const {
    const CellMap& map = form_.physics.fields().map();
    const ScalarField& u = form_.physics.u();
    const BalanceLaw& law = adjoint_.primal;
    const Expression z = frozen(u.value);
    std::array<double, 2> sums = {};
    const auto add = [&](const std::vector<Batch>& batches, bool is_facet, const Expression& density,
                         const Expression& size) {
      const Expression& measure = is_facet ? map.facet_measure : map.cell_measure;
      const int for_data = is_facet ? detail::policy::extra_data_points : extra_cell_points(space_);
      const int points = (law.is_polynomial ? 0 : for_data) + extra_points;
      const auto found = Sampler(space_, rules_of(finer_rule(space_, points)), {&values, &z_})
                             .integrals(batches, {density * measure, size * measure});
      sums = {sums[0] + found[0], sums[1] + found[1]};
    };
    const auto add_on = [&](const std::vector<Batch>& facets, const Expression& density) {
      add(facets, true, density, abs(density));
    };
    Expression inside;
    for (const PlacedDatum& part : goal_.parts) {
      if (part.sides) add_on(batching.on(part.sides), part.value);
      if (!part.sides) inside += part.value;
    }
    const Expression work = dot(law.flux, frozen(u.gradient));
    add(batching.cells(), false, inside + law.net_source * z + work,
        abs(inside) + abs(law.net_source * z) + abs(work) +
            abs(u.value) * norm(frozen(law.flux)) / domain_.length);
    for (const BalanceLaw::Wall& wall : law.walls) add_on(batching.on(wall.sides), -wall.outflow * z);
    for (const FacetData& contact : law.contacts)
      add_on(batching.across(contact.sides), -contact.value * u.value * z / 2);
    for (const auto& [sides, given] : law.dirichlet) {
      add_on(batching.on(sides),
             dot(frozen(form_.physics.flux().value) - z * law.velocity, map.normal) * (given - u.value));
      for (const FacetData& part : adjoint_.on_fixed)
        add_on(batching.on(partition(sides, part.sides)[0]), part.value * (given - u.value));
    }
    return sums;
  }

  const Form& form_;
  const Proof& proof_;
  const GoalFunctional& goal_;
  AdjointProblem adjoint_;
  const Result& result_;
  const Domain& domain_ = result_.domain();
  const Space& space_ = result_.space();
  std::vector<PlacedDatum> data_ = form_.problem.data();
  Batching first_ = {domain_, proof_.cut_rules, space_.degree()};
  LocalVector z_ = LocalVector(space_.local_size());  // with its flux
};

}  // namespace

std::optional<GoalInterval> bound_linear_goal(const Form& form, const Proof& proof,
                                              const GoalFunctional& goal, Adjoints& adjoints,
                                              const Result& result) {
  if (!goal.is_affine || form.problem.is_nonlinear() || form.problem.level) return std::nullopt;
  if (goal.point) {
    const std::optional<MeanValue> mean = as_mean_value(form, *goal.point, *result.problem, result.state());
    auto found = mean ? bound_linear_goal(form, proof, mean->integral, adjoints, result) : std::nullopt;
    if (!mean || !found) return std::nullopt;
    const double rounding = detail::policy::rounding * std::abs(mean->constant);
    return GoalInterval{
        {found->values.lower + mean->constant - rounding, found->values.upper + mean->constant + rounding},
        std::move(found->cell_errors)};
  }
  std::optional<AdjointProblem> adjoint = AdjointProblem::of(form, proof.law, goal, *result.problem);
  return adjoint ? GoalBounder(form, proof, goal, std::move(*adjoint), result).run(adjoints) : std::nullopt;
}

}  // namespace lsfem::detail::balance
