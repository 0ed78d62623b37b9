#include "balance/smoothing.hpp"

#include "balance/policy.hpp"
#include "system/smooth_tests.hpp"

namespace lsfem::detail::balance {
namespace {

/// The exponent, if the node is a root of something that depends on u.
std::optional<double> root_of_u(const Expression& node) {
  const double exponent = node.operation() == Operation::sqrt    ? 0.5
                          : node.operation() == Operation::power ? node.argument(1).constant().value_or(0)
                                                                 : 0;
  return exponent > 0 && exponent < 1 && depends_on(node, symbol::unknown) ? std::optional(exponent)
                                                                           : std::nullopt;
}

}  // namespace

Roughness::Roughness(const Problem& problem) {
  const auto add = [&](const Expression& datum, const Sides& sides) {
    for (const Expression& node : nodes_of(datum)) {
      has_tests |= is_test(node) && depends_on(node, symbol::unknown);
      if (root_of_u(node)) radicands.emplace_back(node.argument(0), sides);
    }
  };
  const Equation& equation = problem.equation;
  for (const Expression& entry : equation.diffusion.entries()) add(entry, {});
  has_tests_in_diffusion = has_tests;
  add(square(equation.velocity) + equation.reaction + equation.source, {});
  for (const BoundaryCondition& part : problem.conditions) add(part.condition.outflow(), part.sides);
}

double resolved_share(const Space& space) {
  return policy::smoothed_spacings /
         std::pow(static_cast<double>(space.mesh().total_cells()), 1.0 / space.mesh().dimension) /
         space.degree();
}

void note_smoothing(const Roughness& roughness, double share, double narrower, Console& console) {
  const auto note = [&](const char* what, double width) {
    console.line(fmt::format(
        "note: the {} u are smoothed over {:.2g} % of their range, which is about what the mesh resolves",
        what, 100 * width));
  };
  if (roughness.has_tests) note("tests on", share * narrower);
  if (!roughness.radicands.empty()) note("roots of", std::pow(share, 3));
}

Problem smoothed(Problem problem, double share, double narrower, const DiscreteProblem& discrete,
                 const LocalVector& state, const LocalVector* initial) {
  const auto width_of = [&](const Expression& value, double fraction, bool stays_positive) {
    double size = 0;
    double spread = 0;
    for (const LocalVector* values : {&state, initial}) {
      if (values == nullptr) continue;
      const Range range = Sampler(discrete.space(), rules_of(discrete.quadrature()), {values})
                              .range(discrete.domain().cells, at_u(value));
      size = std::max({size, range.most - range.least, range.magnitude()});
      if (values == &state) spread = range.most - range.least;
    }
    if (initial == nullptr || stays_positive) return fraction * size;
    return std::max(fraction * spread, std::min(fraction, policy::least_smoothed_share) * size);
  };
  const auto smooth = [&](const Expression& datum, bool stays_positive) {
    const Expression stepped = with_smooth_tests(datum, [&](const Expression& margin) {
      return depends_on(margin, symbol::unknown)
                 ? width_of(margin, share * (stays_positive ? 1 : narrower), stays_positive)
                 : 0;
    });
    return rebuilt(stepped, [&](const Expression& /*node*/, const Expression& image) {
      const std::optional<double> exponent = root_of_u(image);
      if (!exponent) return image;
      const Expression& a = image.argument(0);
      const double width = width_of(a, std::pow(share, 3), stays_positive);
      if (!(width > 0)) return image;
      const Expression squares = square(a) + width * width;
      return stays_positive ? pow(squares, *exponent / 2) : a * pow(squares, (*exponent - 1) / 2);
    });
  };
  const Conductivity diffusion =
      std::exchange(problem.equation.diffusion, 0).transformed([&](const Expression& entry) {
        return smooth(entry, true);
      });
  problem = problem.transformed([&](const Expression& datum) { return smooth(datum, false); });
  problem.equation.diffusion = diffusion;
  return problem;
}

}  // namespace lsfem::detail::balance
