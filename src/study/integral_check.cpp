#include "study/integral_check.hpp"

#include "space/sampler.hpp"
#include "study/measure.hpp"
#include "study/policy.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {

namespace {

/// By the divergence theorem, a closed surface has the integrals n = 0 and x n^T = V I. The first alone is
/// true of a pipe's wall too.
bool is_closed_surface(const Result& result, const std::vector<Side>& sides) {
  const int dimension = result.domain().mesh.space_dimension();
  const Point corner = bounding_box(result.domain().mesh).lower;
  const auto moment = [&](int i, int j) {
    return (Expression::variable(symbol::coordinate(i)) - corner[i]) / result.domain().length *
           physical::normal(j);
  };
  double opening = 0;
  for (int i = 0; i < dimension; ++i) {
    opening += std::abs(result.integrate(physical::normal(i), sides));
    for (int j = 0; j < dimension; ++j)
      opening += std::abs(result.integrate(moment(i, j) - (i == j ? moment(0, 0) : 0), sides));
  }
  return opening < policy::negligible_mismatch * result.integrate(1, sides);
}

/// The size that a quantity would have if its fields had theirs in every component. Unlike its own, that is
/// no rounding where a condition makes it vanish, as the traction on a free side does.
Expression natural_size(const Fields& fields, const Expression& quantity, int dimension) {
  Expression size = abs(quantity);
  for (const physical::Jet& jet : physical::jets_in(quantity)) {
    const Fields::Description& field = fields.descriptions()[fields.field_of(jet.block)];
    Expression squares;
    for (int block = field.first_block; block < field.first_block + field.blocks; ++block) {
      for (int index = std::min(jet.index, 1); index <= (jet.index == 0 ? 0 : dimension); ++index)
        squares += square(physical::Jet{block, jet.is_flux, index}.variable());
    }
    size = max(size, abs(derivative(quantity, jet.number())) * sqrt(squares));
  }
  return size;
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
                     {density * ds, abs(density) * ds,
                      result.fields.pull_back(
                          natural_size(result.fields, quantity, space.mesh().space_dimension())) *
                          ds});
  const double other = sums[0];
  const bool is_higher = space.degree() > result.space().degree();
  // A value may be near zero by chance. The degree before is believed on that only if the next can be asked.
  const double size = std::max(std::abs(value), is_higher || result.at_higher_degree ? std::abs(other) : 0);
  const double error = error_per_change * std::abs(value - other) / size;
  if (!(size < policy::cancelling_integral * sums[1] && size > policy::vanishing_integral * sums[2] &&
        error > policy::warned_integral_error))
    return std::nullopt;
  const std::string verdict =
      is_higher ? fmt::format("which puts its error at about {:.0f} %", 100 * std::min(1.0, error))
                : "so it may not have converged";
  return Warning{Warning::Kind::cancelling_integral,
                 fmt::format("{} is {:.4g}, but {:.4g} at degree {}, {}: it is a small sum of large parts; "
                             "refine or raise the degree",
                             name, value, other, space.degree(), verdict)};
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

std::vector<Warning> doubt_forces(const Result& result, const std::vector<Expression>& density) {
  if (!result.at_second_degree || density.empty()) return {};
  std::vector<Warning> doubts;
  for (const auto& [key, sides] : outward_parts(result.domain().boundary)) {
    if (!is_closed_surface(result, sides)) continue;
    for (int d = 0; d < count(density); ++d) {
      if (auto doubt = doubt_integral(result, density[d], sides, result.integrate(density[d], sides),
                                      fmt::format("the force along {} on {}", "xyz"[d], key)))
        doubts.push_back(*doubt);
    }
  }
  return doubts;
}

}  // namespace lsfem::detail
