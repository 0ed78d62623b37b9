#include "first_order/second_degree.hpp"

#include "base/error.hpp"
#include "base/options.hpp"
#include "first_order/policy.hpp"
#include "study/measure.hpp"

namespace lsfem::detail::first_order {
namespace {

int other_degree(const Space& space) {
  const int highest = space.basis().is_spline ? highest_spline_degree : highest_degree(space.mesh());
  const bool raises = space.degree() <= policy::always_raised_degree ||
                      (space.degree() < std::min(highest, policy::highest_raised_degree) &&
                       space.global_size() <= policy::most_dofs_to_raise);
  return space.degree() + (raises ? 1 : -1);
}

}  // namespace

SecondDegree::SecondDegree(const System& system, const Balance& balance, const Result& solved,
                           bool with_compliance)
    : degree(other_degree(solved.space())) {
  const Space& space = solved.space();
  Settings settings = solved.problem->settings().beside(degree - space.degree());
  settings.solver = SolverChoice::automatic;
  const BlockFunctions ours = continuous_blocks(space, solved.values);
  const OwnOptions none;
  Console silence;
  try {
    Result other(std::make_shared<DiscreteProblem>(*system.domain, space.families(), settings, silence),
                 system.fields);
    other.problem->use(solved.problem->batching().fine_rules());
    minimise(system, guess_from(ours, "the solution"), other);
    if (with_compliance) compliance = first_order::compliance(system, balance, other);
    double distance = 0;
    double spread = 0;
    for (const auto& [block, theirs] : continuous_blocks(other.space(), other.values)) {
      const double size = balance.squared_sizes[system.fields.field_of(block)];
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
    contraction = std::pow(std::max(growth, 1 / growth), -2 * order);
    stalls = order < policy::stalled_order;
  } catch (const Error& error) {
    if (error.status() == ExitStatus::bad_input) change = 0;  // as for lack of memory; that is no finding
  }
}

}  // namespace lsfem::detail::first_order
