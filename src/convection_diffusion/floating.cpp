#include "convection_diffusion/floating.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "convection_diffusion/auxiliary.hpp"
#include "convection_diffusion/policy.hpp"

namespace lsfem::detail::convection_diffusion {
namespace {

struct Supply {
  double net = 0;
  double gross = 0;
  double measure = 0;
};

Supply supply_of(const Problem& problem, const DiscreteProblem& discrete, Quadrature quadrature) {
  const Space& space = discrete.space();
  const CellMap map = map_of(space.mesh());
  Sampler sampler(space, rules_of(quadrature));
  const Expression source = problem.equation.source * map.cell_measure;
  const auto inside = sampler.integrals(discrete.batching().cells(), {source, abs(source), map.cell_measure});
  Supply supply{inside[0], inside[1], inside[2]};
  for (const auto& [condition, sides, part, is_sheet] : problem.conditions) {
    const Expression inflow = condition.value * map.facet_measure;
    const auto through = sampler.integrals(discrete.batching().on(sides), {inflow, abs(inflow)});
    supply.net += through[0];
    supply.gross += through[1];
  }
  return supply;
}

/// The constant to take off the source. Convection weighs the data by the adjoint's null vector, which
/// the reaction at the pin does too.
double excess_source(const Problem& pinned, const DiscreteProblem& discrete, int extra_points) {
  if (!pinned.has_convection()) {
    const Supply supply =
        supply_of(pinned, discrete,
                  extra_points == 0 ? discrete.quadrature() : finer_rule(discrete.space(), extra_points));
    return supply.net / supply.measure;
  }
  Problem unit = pinned;
  unit.equation.source = 1;
  for (BoundaryCondition& part : unit.conditions) part.condition.value = 0;
  const auto reaction = [&](const Problem& problem) {
    AuxiliarySolve solve(problem, discrete, LocalVector(discrete.space().local_size()),
                         extra_points > 0 ? 1 : 0);
    solve.solve();
    return solve.pin_reaction();
  };
  const double excess = reaction(pinned);  // collective, so in a fixed order
  return excess / reaction(unit);
}

}  // namespace

bool is_floating(const Problem& problem, const CoefficientBounds& bounds) {
  return problem.is_pure_neumann() && bounds.reaction.magnitude() == 0 &&
         !depends_on(problem.equation.reaction + problem.equation.source, symbol::unknown);
}

void refuse_floating_parts(const Problem& problem, const DiscreteProblem& discrete) {
  const Space& space = discrete.space();
  const Mesh& mesh = space.mesh();
  if (mesh.pieces == 1) return;
  std::vector<double> holds(mesh.pieces);
  for (const auto& [condition, sides, part, is_sheet] : problem.conditions) {
    for (const Side& side : sides) holds[mesh.cells[side.cell].piece] += condition.fixes_flux() ? 0 : 1;
  }
  const bool is_nonlinear =
      depends_on(problem.equation.reaction + problem.equation.source, symbol::unknown) ||
      holds_unknown(problem.equation.reaction);
  const auto reactions = Sampler(space, rules_of(finer_rule(space, 0)))
                             .cell_integrals(discrete.batching().cells(),
                                             {is_nonlinear ? 1 : abs(problem.equation.reaction)})[0];
  for (int c = 0; c < count(reactions); ++c) holds[mesh.cells[c].piece] += reactions[c];
  mesh.communicator.sum_each(holds);
  mesh.communicator.agree([&] {
    for (int c = 0; c < count(mesh.cells); ++c) {
      if (holds[mesh.cells[c].piece] > 0) continue;
      throw input_error(
          "the mesh has {} separate pieces, and nothing fixes the level of u on the one at {}; join them, or "
          "give it a -dirichlet or -robin condition",
          mesh.pieces, format_point(cell_centre(mesh, c), mesh.space_dimension()));
    }
  });
}

void refuse_point_value(const Problem& problem, const CoefficientBounds& bounds) {
  if (!problem.level || (is_floating(problem, bounds) && !problem.is_nonlinear())) return;
  throw input_error(
      "{}: a point cannot hold a value in 2D or 3D, for its effect vanishes as the mesh is refined. It can "
      "only set the level of u in a linear problem with Neumann data alone; put the value on a boundary of "
      "some size",
      problem.level->option);
}

void shift_to_level(const Problem& problem, const Space& space, LocalVector& values) {
  if (!problem.level) return;
  const auto place =
      in_context(problem.level->option, [&] { return locate(space.mesh(), {problem.level->point}); });
  const double found = probe(space, {&values}, {block_value(space.mesh().dimension, 0)}, place)[0][0];
  for (int k = 0; k < space.block_begin(1); ++k) values[k] += problem.level->value - found;
  space.update_ghosts(values);
}

Problem made_compatible(Problem problem, const DiscreteProblem& discrete) {
  problem.is_pinned = true;
  constexpr int extra_points = 4;
  const Supply supply = supply_of(problem, discrete, finer_rule(discrete.space(), extra_points));
  const double excess = excess_source(problem, discrete, 0);
  const double truer = excess_source(problem, discrete, extra_points);
  const double scale = supply.gross / supply.measure;
  if (std::abs(truer) >
      policy::refused_imbalance * scale + policy::quadrature_margin * std::abs(truer - excess)) {
    throw input_error(
        "with only Neumann data and no reaction, -source must balance the flux through the boundary, but "
        "{:.6g} is left over; correct the data, or give a -dirichlet or -robin condition",
        truer * supply.measure);
  }
  if (std::abs(excess) > policy::warned_imbalance * scale) {
    discrete.console().warning(
        fmt::format("on this mesh the source and the Neumann data are out of balance by {:.2g} %; that was "
                    "taken off the source",
                    100 * std::abs(excess) / scale));
  }
  problem.equation.source = problem.equation.source - excess;
  return problem;
}

}  // namespace lsfem::detail::convection_diffusion
