#include "first_order/verification.hpp"

#include <numbers>

#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "first_order/policy.hpp"
#include "first_order/well_posedness.hpp"
#include "study/discrepancy.hpp"

namespace lsfem::detail::first_order {
namespace {

/// The response to a smooth load of size 1. Its work is the compliance, which is about 1 if the problem is
/// well conditioned. The response is scaled to do the work 1.
std::optional<Response> smooth_response(const System& system, const Weighting& weighting,
                                        const Result& result) {
  const Fields& fields = system.fields;
  Integral load = {{}, measure_on(*system.domain, {}), system.domain->cells};
  int number = 0;
  // Irregular, so that no symmetry hides a mode.
  const auto irregular = [&] { return std::fmod(++number * std::numbers::phi, 1); };
  for (int field = 0; field < count(fields.descriptions()); ++field) {
    for (const Expression& component : fields.components(fields.descriptions()[field])) {
      Expression phase = 2 * std::numbers::pi * irregular();
      for (const Expression& x : fields.map().x) phase += (1 + 2 * irregular()) / system.domain->length * x;
      load.integrand.weak +=
          cos(phase) / std::sqrt(weighting.squared_sizes[field]) * tested(fields.pull_back(component));
    }
  }
  auto response = respond(*result.problem, {load}, result.values, policy::algebraic_share);
  if (!response || !(response->work > 0)) return std::nullopt;
  response->work /= result.integrate(1, {});
  for (double& value : response->change) value /= response->work;
  return response;
}

/// Whether the compliance grows with the degree, while the response keeps its shape. That shape then solves
/// the homogeneous problem. A functional that only lacks coercivity, as for a clamped plate, responds with
/// ever thinner layers instead.
bool has_free_mode(const System& system, const Weighting& weighting, const Result& solved,
                   const Response& ours, const Result& other) {
  const std::optional<Response> theirs = smooth_response(system, weighting, other);
  if (!theirs) return false;
  const Discrepancy shapes = discrepancy(system.fields, weighting.squared_sizes,
                                         {solved.space(), ours.change}, {other.space(), theirs->change});
  return std::pow(theirs->work / ours.work, other.space().degree() - solved.space().degree()) >
             policy::growing_compliance &&
         shapes.share < policy::one_digit;
}

/// Gives each field in H1 an affine function of the solution's size, which holds a level and every rigid
/// motion. A singular problem keeps those of its first guess, where rounding alone might leave two degrees
/// alike.
void start_askew(const Fields& fields, const Weighting& weighting, const Result& solved, Result& other) {
  const double mean_square = squared_norm(solved, weighting.squared_sizes) / solved.integrate(1, {});
  const Point corner = bounding_box(solved.domain().mesh).lower;
  int number = 0;
  for (int block = 0; block < other.space().blocks(); ++block) {
    if (other.space().families()[block] != Family::lagrange) continue;
    Expression shape = 1;
    for (int d = 0; d < 3; ++d)
      shape += std::fmod(++number * std::numbers::phi, 1) / solved.domain().length *
               (fields.map().x[d] - corner[d]);
    approximate(other.space(), block,
                std::sqrt(mean_square * weighting.squared_sizes[fields.field_of(block)]) * shape,
                other.values);
  }
}

/// The minimiser of a neighbouring degree. There is none if that space is refused, as for lack of memory.
std::optional<Result> minimiser_beside(const System& system, const Result& solved, int step,
                                       const Weighting* if_singular, Console& console) {
  const Space& space = solved.space();
  const int degree = space.degree() + step;
  if (degree < 1 || degree > (space.basis().is_spline ? highest_spline_degree : highest_degree(space.mesh())))
    return std::nullopt;
  Settings settings = solved.problem->settings().beside(step);
  settings.solver = SolverChoice::automatic;
  try {
    Result other(std::make_shared<DiscreteProblem>(*system.domain, space.families(), settings, console),
                 system.fields);
    other.problem->use(solved.problem->batching().cut_rules());
    if (if_singular != nullptr) start_askew(system.fields, *if_singular, solved, other);
    minimise(system, guess_from(continuous_blocks(space, solved.values), "the solution"), other);
    return other;
  } catch (const Error& error) {
    if (error.status() != ExitStatus::bad_input) throw;
    return std::nullopt;
  }
}

// The error is the sum of the changes from all further degrees. They are taken to fall as the functional
// does, by a ratio q, so that the lower degree has the error change / (1 - q).
std::vector<Warning> compare_degrees(const System& system, const Discrepancy& change, const Result& solved,
                                     const Result& other) {
  std::vector<Warning> found;
  const int degree = other.space().degree();
  const double growth = 1.0 * degree / solved.space().degree();
  const double estimate = solved.run.relative_estimate.value_or(0);
  const double fall = other.run.relative_estimate.value_or(0) / estimate;
  const double ratio = std::min(policy::slowest_contraction, std::pow(fall, growth > 1 ? 2 : -2));
  const double error = change.share * (growth > 1 ? 1 : std::sqrt(ratio)) / (1 - ratio);
  if (error > policy::warned_error) {
    found.push_back({Warning::Kind::amplified,
                     fmt::format("at {} the field {} differs by {:.1f} %, which puts its error at about "
                                 "{:.0f} %; refine or raise the degree",
                                 degree_in_words(other.space()), change.field, 100 * change.share,
                                 100 * std::min(1.0, error))});
  }
  // Beside laws, a contradiction shows as an imbalance, and a stall is most often a jump in the boundary
  // data.
  if (-std::log(fall) / std::log(growth) < policy::stalled_order && !system.has_laws() &&
      estimate > policy::harmless_contradiction) {
    found.push_back({Warning::Kind::inconsistent,
                     "the residuals do not fall with the degree: the data may contradict each other, or the "
                     "solution be too rough for these spaces"});
  }
  return found;
}

}  // namespace

std::vector<Warning> verify(const System& system, const Minimum& minimum, Result& solved) {
  const LogStage stage("Verification");
  const Weighting& weighting = minimum.weighting;
  const bool may_be_singular = is_singular(solved.problem->solver());
  if (solved.run.time && !may_be_singular) return {};
  std::optional<Response> soft = may_be_singular ? std::nullopt : smooth_response(system, weighting, solved);
  if (soft && soft->work < policy::large_compliance) soft.reset();
  // If the equations are met exactly, another degree can show only that the solution is not unique.
  const bool is_exact =
      solved.run.relative_estimate.value_or(0) < policy::negligible_mismatch || minimum.is_at_rounding;
  if (is_exact && !may_be_singular && !soft) return {};

  const OwnOptions none;
  Console silence;
  std::optional<Result> other;
  std::vector<Warning> found;
  Discrepancy change;
  try {
    const Weighting* if_singular = may_be_singular ? &weighting : nullptr;
    other = minimiser_beside(system, solved, 1, if_singular, silence);
    if (!other) other = minimiser_beside(system, solved, -1, if_singular, silence);
  } catch (const Error& error) {
    if (error.status() != ExitStatus::not_solved) throw;
    change.share = 1;
    found.push_back({Warning::Kind::amplified,
                     "at another degree no solution is found nearby; refine or raise the degree"});
  }
  if (other)
    change = discrepancy(system.fields, weighting.squared_sizes, {solved.space(), solved.values},
                         {other->space(), other->values});
  if (may_be_singular && change.share > policy::warned_error) {
    throw solve_error(
        "the equations and conditions do not determine the fields, or too weakly for double precision; look "
        "for a missing condition, such as one against a rigid motion");
  }
  if (may_be_singular) {
    return {{Warning::Kind::singular,
             "the matrix is singular to rounding, so this may be one solution of many; look for a missing "
             "condition, such as the level of a pressure, or lower a weight"}};
  }
  if (!other) return found;
  if (!is_exact) found = compare_degrees(system, change, solved, *other);
  if (soft && change.share < policy::one_digit && has_free_mode(system, weighting, solved, *soft, *other)) {
    found.push_back(
        {Warning::Kind::undetermined,
         "part of the solution is less and less constrained as the degree rises, so its size is arbitrary; "
         "look for a missing condition, such as the circulation round a hole, or else refine"});
  }
  if (const Space& space = other->space(); !is_exact && space.degree() > solved.space().degree())
    solved.at_higher_degree = std::make_shared<const SecondSolution>(SecondSolution{
        Space(space.mesh(), space.topology(), space.families(), space.basis()), std::move(other->values)});
  return found;
}

}  // namespace lsfem::detail::first_order
