#include "convection_diffusion/smoothing.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace lsfem::detail::convection_diffusion {
namespace {

bool is_test_of_u(const Expression& node) {
  return (node.operation() == Operation::less || node.operation() == Operation::less_equal) &&
         depends_on(node, symbol::unknown);
}

}  // namespace

bool tests_u(const Equation& equation) {
  return std::ranges::any_of(
      nodes_of(equation.diffusion + square(equation.velocity) + equation.reaction + equation.source),
      is_test_of_u);
}

Problem smoothed(Problem problem, double share, const DiscreteProblem& discrete, const LocalVector& state) {
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()), {&state});
  problem.equation = problem.equation.transformed([&](const Expression& datum) {
    std::map<const void*, Expression> images;
    std::set<const void*> steps;
    for (const Expression& node : nodes_of(datum)) {
      std::array<Expression, 3> parts;
      for (int k = 0; k < arity(node.operation()); ++k) parts[k] = images.at(node.argument(k).identity());
      Expression& image = images[node.identity()] = arity(node.operation()) == 0 ? node : node.with(parts);
      if (is_test_of_u(node)) {
        const Expression margin = parts[1] - parts[0];
        const Range range = sampler.range(discrete.domain().cells, at_u(margin));
        const double width = share * std::max(range.most - range.least, range.magnitude());
        if (!(width > 0)) continue;
        image = (1 + Expression::make(Operation::tanh, margin / width)) / 2;
        steps.insert(node.identity());
      } else if (node.operation() == Operation::select && steps.contains(node.argument(0).identity())) {
        image = parts[0] * parts[1] + (1 - parts[0]) * parts[2];
      }
    }
    return images.at(datum.identity());
  });
  return problem;
}

}  // namespace lsfem::detail::convection_diffusion
