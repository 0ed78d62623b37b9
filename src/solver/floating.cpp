#include "solver/floating.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "solver/auxiliary.hpp"

namespace lsfem::detail {
namespace {

struct Supply {
  double net = 0;
  double gross = 0;
  double measure = 0;
};

Supply supply_of(const Problem& problem, const Space& space, Quadrature quadrature) {
  const CellMap map = map_of(space.mesh());
  Sampler sampler(space, rules_of(quadrature));
  const Expression source = problem.equation.source * map.cell_measure;
  const auto inside = sampler.integrals(problem.domain->cells, {source, abs(source), map.cell_measure});
  Supply supply{inside[0], inside[1], inside[2]};
  for (const auto& [condition, sides] : problem.conditions) {
    const Expression inflow = condition.value * map.facet_measure;
    const auto through = sampler.integrals(make_batches(space.mesh(), sides), {inflow, abs(inflow)});
    supply.net += through[0];
    supply.gross += through[1];
  }
  return supply;
}

/// The constant to take off the source. Convection weighs the data by the adjoint's null vector, which
/// the reaction at the pin does too.
double excess_source(const Problem& pinned, const Settings& settings, const Space& space, int extra_points) {
  if (!pinned.has_convection()) {
    const Supply supply = supply_of(
        pinned, space,
        extra_points == 0 ? equation_rule(space.mesh(), settings) : finer_rule(space, extra_points));
    return supply.net / supply.measure;
  }
  Problem unit = pinned;
  unit.equation.source = 1;
  for (BoundaryCondition& part : unit.conditions) part.condition.value = 0;
  const auto reaction = [&](const Problem& problem) {
    Auxiliary solve(problem, settings, space, LocalVector(space.local_size()), extra_points > 0 ? 1 : 0);
    solve.solve();
    return solve.pin_reaction();
  };
  const double excess = reaction(pinned);  // collective, so in a fixed order
  return excess / reaction(unit);
}

}  // namespace

bool is_floating(const Problem& problem, const CoefficientBounds& survey) {
  const auto fixes_flux = [](const BoundaryCondition& part) { return part.condition.fixes_flux(); };
  const Equation& equation = problem.equation;
  return std::all_of(problem.conditions.begin(), problem.conditions.end(), fixes_flux) &&
         survey.reaction.magnitude() == 0 &&
         !depends_on(equation.reaction + equation.source, symbol::unknown);
}

void refuse_floating_parts(const Problem& problem, const Space& space, const LocalVector& state) {
  const Mesh& mesh = space.mesh();
  if (mesh.pieces == 1) return;
  std::vector<double> holds(mesh.pieces);
  for (const auto& [condition, sides] : problem.conditions) {
    for (const Side& side : sides) holds[mesh.cells[side.cell].piece] += condition.fixes_flux() ? 0 : 1;
  }
  const bool is_nonlinear = depends_on(problem.equation.reaction + problem.equation.source, symbol::unknown);
  const auto reactions =
      Sampler(space, rules_of(finer_rule(space, 0)), {&state})
          .cell_integrals(problem.domain->cells, {is_nonlinear ? 1 : abs(problem.equation.reaction)})[0];
  for (int c = 0; c < count(reactions); ++c) holds[mesh.cells[c].piece] += reactions[c];
  mesh.communicator.sum_each(holds);
  mesh.communicator.agree([&] {
    for (int c = 0; c < count(mesh.cells); ++c) {
      if (holds[mesh.cells[c].piece] > 0) continue;
      throw input_error(
          "the mesh has {} separate pieces, and nothing fixes the level of u on the one at {}; join them, or "
          "give it a "
          "-dirichlet or -robin condition",
          mesh.pieces, format_point(cell_centre(mesh, c), mesh.dimension));
    }
  });
}

Problem balanced(const Problem& problem, const Settings& settings, const Space& space, Console& console) {
  Problem result = problem;
  result.is_pinned = true;
  constexpr int extra_points = 4;
  const Supply supply = supply_of(problem, space, finer_rule(space, extra_points));
  const double excess = excess_source(result, settings, space, 0);
  const double truer = excess_source(result, settings, space, extra_points);
  const double scale = supply.gross / supply.measure;
  if (std::abs(truer) > 2e-3 * scale + 3 * std::abs(truer - excess)) {
    throw input_error(
        "with only Neumann data and no reaction, -source must balance the flux through the boundary, but "
        "{:.6g} is "
        "left over; correct the data, or give a -dirichlet or -robin condition",
        truer * supply.measure);
  }
  if (std::abs(excess) > 1e-6 * scale) {
    console.warning(
        fmt::format("on this mesh the source and the Neumann data are out of balance by {:.2g} %; that was "
                    "taken off the source",
                    100 * std::abs(excess) / scale));
  }
  result.equation.source = problem.equation.source - excess;
  return result;
}

void remove_mean(const Space& space, int block, const Expression& u, LocalVector& state) {
  const Expression dx = map_of(space.mesh()).cell_measure;
  const auto sums = Sampler(space, rules_of(finer_rule(space, 1)), {&state})
                        .integrals(cell_batches(space.mesh()), {u * dx, dx});
  for (int k = space.block_begin(block); k < space.block_begin(block + 1); ++k) state[k] -= sums[0] / sums[1];
  space.update_ghosts(state);
}

}  // namespace lsfem::detail
