#include "study/integral_check.hpp"

#include <fmt/format.h>

#include "space/sampler.hpp"
#include "study/measure.hpp"
#include "study/policy.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {

namespace {

/// The integral of the normal vanishes over a closed surface.
bool is_closed_surface(const Result& result, const std::vector<Side>& sides) {
  double opening = 0;
  for (int d = 0; d < result.domain().mesh.space_dimension(); ++d)
    opening += std::abs(result.integrate(physical::normal(d), sides));
  return opening < policy::closed_surface * result.integrate(1, sides);
}

std::optional<Warning> compare_integral(const Result& result, const SecondSolution& second,
                                        const Expression& quantity, const Sides& sides, double value,
                                        const std::string& name) {
  const auto& [space, values, error_per_change] = second;
  const Expression density = result.fields.pull_back(quantity);
  const Expression ds = measure_on(result.domain(), sides);
  const std::vector<double> sums =
      Sampler(space, rules_of(finer_rule(space, 3)), {&values})
          .integrals(Batching(result.domain(), {{density, sides, true}}, space.degree()).on(sides),
                     {density * ds, abs(density) * ds});
  const double other = sums[0];
  const double size =
      std::max(std::abs(value), space.degree() > result.space().degree() ? std::abs(other) : 0);
  const double error = error_per_change * std::abs(value - other) / size;
  if (!(size < policy::cancelling_integral * sums[1] && size > policy::vanishing_integral * sums[1] &&
        error > policy::warned_integral_error))
    return std::nullopt;
  return Warning{
      Warning::Kind::cancelling_integral,
      fmt::format(
          "{} is {:.4g}, but {:.4g} at degree {}, which puts its error at about {:.0f} %: it is a small "
          "sum of large parts; refine or raise the degree",
          name, value, other, space.degree(), 100 * std::min(1.0, error))};
}

}  // namespace

// The degree before may be far worse than the solution, so the next one has the last word.
std::optional<Warning> doubt_integral(const Result& result, const Expression& quantity, const Sides& sides,
                                      double value, const std::string& name) {
  if (!result.at_second_degree || !sides) return std::nullopt;
  std::optional<Warning> doubt =
      compare_integral(result, *result.at_second_degree, quantity, sides, value, name);
  if (const auto higher = doubt && result.at_higher_degree ? result.at_higher_degree(result) : nullptr)
    doubt = compare_integral(result, *higher, quantity, sides, value, name);
  return doubt;
}

std::optional<Warning> doubt_forces(const Result& result, const std::vector<Expression>& density) {
  if (!result.at_second_degree || density.empty()) return std::nullopt;
  for (const auto& [key, sides] : outward_parts(result.domain().boundary)) {
    if (!is_closed_surface(result, sides)) continue;
    for (int d = 0; d < count(density); ++d) {
      if (auto doubt = doubt_integral(result, density[d], sides, result.integrate(density[d], sides),
                                      fmt::format("the force along {} on {}", "xyz"[d], key)))
        return doubt;
    }
  }
  return std::nullopt;
}

}  // namespace lsfem::detail
