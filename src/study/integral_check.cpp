#include "study/integral_check.hpp"

#include "space/sampler.hpp"
#include "study/discrepancy.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {

std::optional<Warning> doubt_integral(const Result& result, const Expression& quantity, const Sides& sides,
                                      double value, const std::string& name) {
  if (!result.at_higher_degree || !sides) return std::nullopt;
  const Expression density = result.fields.pull_back(quantity);
  const Expression ds = measure_on(result.domain(), sides);
  const auto net_and_gross = [&](const Space& space, const LocalVector& values) {
    return Sampler(space, rules_of(finer_rule(space, 3)), {&values})
        .integrals(Batching(result.domain(), {{density, sides, true}}, space.degree()).on(sides),
                   {density * ds, abs(density) * ds});
  };
  const auto& [space, values] = *result.at_higher_degree;
  const std::vector<double> other = net_and_gross(space, values);
  const double size = std::max(std::abs(value), std::abs(other[0]));
  const double gross = other[1];
  const bool cancels = policy::vanishing_integral * gross < size && size < policy::one_digit * gross;
  // Parts that differ themselves are noise, as the traction on a free side is.
  if (!cancels || std::abs(value - other[0]) <= policy::warned_error * size ||
      std::abs(net_and_gross(result.space(), result.values)[1] - gross) > policy::one_digit * gross)
    return std::nullopt;
  return Warning{Warning::Kind::cancelling_integral,
                 fmt::format("{} is {:.4g}, but {:.4g} at {}: it is a small sum of large parts; refine "
                             "or raise the degree",
                             name, value, other[0], degree_in_words(space))};
}

}  // namespace lsfem::detail
