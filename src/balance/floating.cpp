#include "balance/floating.hpp"

#include "balance/auxiliary.hpp"
#include "balance/policy.hpp"
#include "base/disjoint_sets.hpp"
#include "base/error.hpp"
#include "base/text.hpp"

namespace lsfem::detail::balance {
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
  for (const auto& [condition, sides, part, is_interface_source] : problem.conditions) {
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

/// Positive on the cells where a condition or a reaction fixes the level of u.
std::vector<double> anchors_on_cells(const Problem& problem, const DiscreteProblem& discrete) {
  const Space& space = discrete.space();
  const bool is_nonlinear =
      depends_on(problem.equation.reaction + problem.equation.source, symbol::unknown) ||
      holds_unknown(problem.equation.reaction);
  std::vector<double> anchors = Sampler(space, rules_of(finer_rule(space, 0)))
                                    .cell_integrals(discrete.batching().cells(),
                                                    {is_nonlinear ? 1 : abs(problem.equation.reaction)})[0];
  for (const auto& [condition, sides, part, is_interface_source] : problem.conditions) {
    for (const Side& side : sides) anchors[side.cell] += condition.fixes_flux() ? 0 : 1;
  }
  return anchors;
}

/// For each local dof, the number of the part that cells and these sides of contacts join it to.
std::vector<int> joined_dofs(const Space& space, const std::vector<Side>& conducting) {
  LocalSets parts(space.local_size());
  for (int c = 0; c < count(space.mesh().cells); ++c) {
    const auto dofs = space.cell_dofs(c);
    for (int k = 0; k < space.element(space.mesh().cells[c].kind(), 0).size(); ++k)
      parts.join(dofs[k], dofs[0]);
  }
  for (const Side& side : conducting) {
    if (!space.twins().contains(side)) continue;
    for (const auto& [node, twin] : space.twins().at(side))
      parts.join(twin, space.cell_dofs(side.cell)[node]);
  }
  return parts.set_numbers();
}

/// Behind a contact that conducts less than rounding does, the level of u would be arbitrary.
void refuse_insulated_parts(const Problem& problem, const CoefficientBounds& bounds,
                            const DiscreteProblem& discrete) {
  if (problem.contacts.empty()) return;
  const Space& space = discrete.space();
  const Mesh& mesh = space.mesh();
  const double least = detail::policy::rounding * bounds.diffusion.most / discrete.domain().length;
  std::vector<Side> conducting;
  bool insulates = false;
  for (const BoundaryCondition& contact : problem.contacts) {
    const auto excess =
        Sampler(space, rules_of(discrete.quadrature()))
            .cell_integrals(discrete.batching().on(contact.sides), {contact.condition.transfer - least})[0];
    for (const Side& side : contact.sides) {
      if (excess[side.cell] >= 0) conducting.push_back(side);
      insulates |= excess[side.cell] < 0;
    }
  }
  if (!mesh.communicator.any(insulates)) return;
  const std::vector<int> parts = joined_dofs(space, conducting);
  const std::vector<double> anchors = anchors_on_cells(problem, discrete);
  const auto part_of = [&](int cell) { return parts[space.cell_dofs(cell)[0]]; };
  std::vector<bool> is_anchored(parts.size());
  for (int c = 0; c < count(anchors); ++c) {
    if (anchors[c] > 0 || (mesh.cells[c].id == 0 && is_floating(problem, bounds)))
      is_anchored[part_of(c)] = true;
  }
  for (bool has_spread = true; mesh.communicator.any(std::exchange(has_spread, false));) {
    LocalVector marks(parts.size());
    for (int dof = 0; dof < count(parts); ++dof) marks[dof] = is_anchored[parts[dof]] ? 1 : 0;
    space.sum_over_ranks(marks);
    for (int dof = 0; dof < count(parts); ++dof) {
      if (marks[dof] > 0 && !is_anchored[parts[dof]]) is_anchored[parts[dof]] = has_spread = true;
    }
  }
  mesh.communicator.agree([&] {
    for (int c = 0; c < count(anchors); ++c) {
      if (is_anchored[part_of(c)]) continue;
      throw input_error(
          "a contact insulates the part at {}, so nothing fixes the level of u there; give that part a {} or "
          "{} condition, or the contact a conductance above {:.0e}",
          format_point(cell_centre(mesh, c), mesh.space_dimension()), Setting::dirichlet, Setting::robin,
          10 * least);
    }
  });
}

}  // namespace

bool is_floating(const Problem& problem, const CoefficientBounds& bounds) {
  return problem.is_pure_neumann() && bounds.reaction.magnitude() == 0 &&
         !depends_on(problem.equation.reaction + problem.equation.source, symbol::unknown);
}

void refuse_floating_parts(const Problem& problem, const CoefficientBounds& bounds,
                           const DiscreteProblem& discrete) {
  const Mesh& mesh = discrete.space().mesh();
  refuse_insulated_parts(problem, bounds, discrete);
  if (mesh.pieces == 1) return;
  std::vector<double> anchors(mesh.pieces);
  for (int c = 0; const double anchor : anchors_on_cells(problem, discrete))
    anchors[mesh.cells[c++].piece] += anchor;
  mesh.communicator.sum_each(anchors);
  mesh.communicator.agree([&] {
    for (int c = 0; c < count(mesh.cells); ++c) {
      if (anchors[mesh.cells[c].piece] > 0) continue;
      throw input_error(
          "the mesh has {} separate pieces, and nothing fixes the level of u on the one at {}; join them, or "
          "give it a {} or {} condition",
          mesh.pieces, format_point(cell_centre(mesh, c), mesh.space_dimension()), Setting::dirichlet,
          Setting::robin);
    }
  });
}

void refuse_point_value(const Problem& problem, const CoefficientBounds& bounds) {
  if (!problem.level || (is_floating(problem, bounds) && !problem.is_nonlinear())) return;
  throw input_error(
      "{}: a value cannot be fixed at a point in 2D or 3D, for its effect vanishes as the mesh is refined. "
      "It can "
      "only set the level of u in a linear problem with Neumann data alone; put the value on a boundary of "
      "some size",
      problem.level->name);
}

void shift_to_level(const Problem& problem, const Space& space, LocalVector& values) {
  if (!problem.level) return;
  const auto place =
      in_context(problem.level->name, [&] { return locate(space.mesh(), {problem.level->point}); });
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
      policy::faceting_error * scale + policy::quadrature_margin * std::abs(truer - excess)) {
    throw input_error(
        "with only Neumann data and no reaction, {} must balance the flux through the boundary, but {:.6g} "
        "is left over; correct the data, or give a {} or {} condition",
        Setting::source, truer * supply.measure, Setting::dirichlet, Setting::robin);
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

}  // namespace lsfem::detail::balance
