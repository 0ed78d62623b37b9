#include "solver/second_degree.hpp"

#include "base/error.hpp"
#include "base/options.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

int other_degree(const Space& space) {
  constexpr GlobalIndex most_unknowns_to_raise = 20000;
  const int highest =
      space.basis().is_spline ? highest_spline_degree : highest_degree(space.mesh().shapes.back());
  const bool raises = space.degree() <= 2 || (space.degree() < std::min(highest, 16) &&
                                              space.global_size() <= most_unknowns_to_raise);
  return space.degree() + (raises ? 1 : -1);
}

/// The integral of the square of a block less its mean, with room for rounding.
double spread_of(const FirstOrderSystem& system, const Minimiser& solved, int block) {
  const Expression u = system.fields.pull_back(physical::Jet{block, false, 0}.variable());
  const Expression& dx = system.fields.map().cell_measure;
  Sampler sampler(solved.space(), rules_of(finer_rule(solved.space(), 0)), {&solved.values()});
  const auto sums = sampler.integrals(system.domain->cells, {dx, u * dx, square(u) * dx});
  return sampler.integral(system.domain->cells, square(u - sums[1] / sums[0]) * dx) + 1e-12 * sums[2];
}

}  // namespace

SecondDegree::SecondDegree(const FirstOrderSystem& system, Settings settings, const Minimiser& solved)
    : degree(other_degree(solved.space())) {
  const Space& space = solved.space();
  settings.formulation.degree = degree;
  settings.formulation.continuity = std::min(settings.formulation.continuity, degree - 1);
  settings.lifting = Projection::llsq_weighted;  // which exists at any degree
  settings.solver = SolverChoice::automatic;
  const BlockFunctions ours = continuous_blocks(space, solved.values());
  const OwnOptions none;
  Console silence;
  try {
    const Minimiser other(system, settings, guess_from(ours, "the solution"), silence);
    double distance = 0;
    double spread = 0;
    for (const auto& [block, theirs] : continuous_blocks(other.space(), other.values())) {
      const double size = solved.squared_size(system.fields.field_of(block));
      distance += std::pow(l2_distance(ours.at(block), theirs), 2) / size;
      spread += std::max(spread_of(system, solved, block), spread_of(system, other, block)) / size;
    }
    change = distance == 0 ? 0 : std::sqrt(distance / spread);
    // Corners of 360 degrees give an order of 1.
    const double growth = 1.0 * degree / space.degree();
    const double order = std::log(solved.estimate().relative / other.estimate().relative) / std::log(growth);
    contraction = std::pow(std::max(growth, 1 / growth), -2 * order);
    stalls = order < 0.3;
  } catch (const Error& error) {
    if (error.status() == ExitStatus::bad_input) change = 0;  // as for lack of memory; that is no finding
  }
}

}  // namespace lsfem::detail
