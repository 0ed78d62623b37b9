#include "balance/collocated.hpp"

#include "base/error.hpp"

namespace lsfem::detail::balance {
namespace {

bool may_jump(const Expression& datum) {
  return std::ranges::any_of(nodes_of(datum), [](const Expression& node) {
    return is_step(node) && (holds_position(node) || holds_unknown(node));
  });
}

/// What collocation needs and the problem lacks, or nothing.
std::string lack_for_collocation(const Problem& problem, const DiscreteProblem& discrete) {
  const Space& space = discrete.space();
  if (!std::ranges::all_of(space.mesh().shapes, [](Shape shape) { return is_tensor(shape); }))
    return "intervals, quadrilaterals or hexahedra";
  if (!problem.contacts.empty()) return "a u that does not jump, as it does at a contact";
  if (space.mesh().codimension > 0) return "a domain that fills its space";
  if (space.basis().most_raise > 0) return "one degree on all cells";
  if (space.topology().has_hanging_nodes()) return "a mesh without hanging nodes";
  if (space.degree() < 2) return fmt::format("{} 2 or more", Setting::degree);
  if (problem.is_pinned) return "a condition or reaction that fixes the level of u";
  if (std::ranges::any_of(problem.equation.diffusion.entries(), holds_call))
    return "the derivative of the diffusion";
  const Expression measure =
      abs(map_of(space.mesh()).determinant) / Expression::variable(symbol::mean_determinant);
  const Range sizes = Sampler(space, node_rules(1)).range(discrete.domain().cells, measure);
  if (!(sizes.least > detail::policy::negligible * sizes.most))
    return "a geometry without collapsed sides or flat corners";
  // A cell that the quadrature cuts into more boxes than there are gaps between its points is too coarse.
  const auto& cut_rules = discrete.batching().cut_rules();
  const bool is_rough =
      space.communicator().any(cut_rules && std::ranges::any_of(cut_rules->rules, [&](const auto& entry) {
                                 return entry.second.is_cut || count(entry.second.parts) > space.degree();
                               }));
  return is_rough || std::ranges::any_of(problem.data(), may_jump, &PlacedDatum::value)
             ? "data that do not jump but between regions, and have no peak, kink or short wave within a cell"
             : "";
}

}  // namespace

std::shared_ptr<Collocation> collocate(const Problem& problem, const DiscreteProblem& discrete) {
  if (const std::string lack = lack_for_collocation(problem, discrete); !lack.empty())
    throw input_error("{} collocation needs {}; use {} galerkin, or drop {}", Setting::method, lack,
                      Setting::method, Setting::method);
  const int dimension = discrete.domain().mesh.dimension;
  VectorExpression slope;
  for (int d = 0; d < dimension; ++d)
    slope[d] = Expression::variable(symbol::Slope{dimension, 0, d}.number());
  const Equation& equation = problem.equation;
  Collocation::Law law = {-1 * (equation.diffusion * slope),
                          equation.source - dot(equation.velocity, slope) -
                              equation.reaction * Expression::variable(symbol::unknown)};
  for (const BoundaryCondition& part : problem.conditions) {
    if (!part.condition.is_dirichlet) law.outflows.emplace_back(part.sides, part.condition.outflow());
  }
  return std::make_shared<Collocation>(discrete.space(), law);
}

}  // namespace lsfem::detail::balance
