#include "laws/peak_check.hpp"

#include "base/petsc_options.hpp"
#include "base/text.hpp"
#include "laws/policy.hpp"
#include "laws/recovery.hpp"
#include "operator/cell_matrices.hpp"
#include "projection/projector.hpp"
#include "space/sampler.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::laws {
namespace {

/// For each local cell, whether it shares a vertex with the cell that one rank names.
std::vector<bool> cells_around(const Domain& domain, int centre) {
  const auto for_vertices = [&](int cell, const auto& visit) {
    for (int v = 0; v < count(reference_cell(domain.mesh.cells[cell].shape).vertices); ++v)
      visit(domain.topology.entity(cell, v));
  };
  std::vector<GlobalIndex> marks(domain.topology.size());
  if (centre >= 0) for_vertices(centre, [&](int vertex) { marks[vertex] = 1; });
  domain.topology.sharing().combine(marks);
  std::vector<bool> is_near(domain.mesh.cells.size());
  for (int c = 0; c < count(is_near); ++c)
    for_vertices(c, [&](int vertex) { is_near[c] = is_near[c] || marks[vertex] > 0; });
  return is_near;
}

/// One step of Newton's method from zero, for the dofs that no other cell has. Nothing if it fails.
std::optional<LocalVector> solve_on_patch(DiscreteProblem& problem, const std::vector<bool>& is_near) {
  const Space& space = problem.space();
  const Constraints& constraints = problem.system().constraints();
  LocalVector outside(space.local_size());
  for (int c = 0; c < count(is_near); ++c) {
    for (const int dof : is_near[c] ? std::span<const int>() : space.cell_dofs(c)) outside[dof] = 1;
  }
  space.add_to_owners(outside);
  constraints.reduce_squares(outside);
  std::vector<bool> is_inside(outside.size());
  for (int dof = 0; dof < count(outside); ++dof) is_inside[dof] = outside[dof] == 0;
  SparseSystem patch(DofSubset::free(space, constraints, is_inside), internal_prefix);
  LocalVector change(space.local_size());
  if (patch.rows.global_size() == 0) return change;
  LocalVector residual(space.owned_size());
  problem.system().residual(change, residual);
  problem.jacobian().linearise(change, Linearisation::exact);
  CellMatrices matrices(problem.jacobian());
  for (int c = 0; c < count(is_near); ++c) {
    if (is_near[c]) add_block(patch.matrix, patch.rows, space.cell_dofs(c), matrices(c));
  }
  finish_assembly(patch.matrix);
  patch.solver = make_internal_solver(patch.matrix, patch.matrix, KSPPREONLY,
                                      problem.system().is_definite() ? PCCHOLESKY : PCLU);
  patch.solve(residual, change);
  if (space.communicator().any(!as_vector(change).allFinite())) return std::nullopt;
  for (double& value : change) value = -value;
  space.update_ghosts(change);
  constraints.expand(change);
  return change;
}

/// The quantity for a small share of the stress that is there, or would be if the body could not move. A peak
/// below that is no more than the error of a body which expands freely, or is under an even pressure.
Expression level_of_noise(const System& system, const Expression& quantity) {
  return substitute(quantity, [&](int number) -> std::optional<Expression> {
    const auto jet = physical::jet_of(number);
    for (const auto& [block, components] : system.recovered) {
      if (!jet || jet->block < block || jet->block >= block + count(components)) continue;
      Expression size;
      for (const Expression& component : components) size += abs(component) + abs(at_rest(component));
      return faint_stress * size / (1 + jet->block - block);
    }
    return std::nullopt;
  });
}

}  // namespace

std::optional<Warning> doubt_peak(const Form& form, const Solver& solver, const Result& result,
                                  const std::string& name, const Expression& quantity, const Peak& peak) {
  const LogStage stage("Verification");
  const Domain& domain = result.domain();
  const int degree = result.space().degree() + 1;
  if (degree > highest_degree(domain.mesh)) return std::nullopt;
  const std::vector<Batch> centre =
      make_batches(domain.mesh, std::vector<Side>(peak.cell >= 0 ? 1 : 0, {peak.cell, whole_cell}));
  if (peak.value >= 0 &&
      peak.value < Sampler(result.space(), rules_of({Quadrature::gauss, 1}), {&result.values})
                       .range(centre, result.fields.pull_back(level_of_noise(form.system, quantity)))
                       .most)
    return std::nullopt;
  const std::vector<bool> is_near = cells_around(domain, peak.cell);
  const BatchesOn on = [&](const Sides& sides) {
    std::vector<Side> near = sides ? *sides : all_cells(domain.mesh);
    std::erase_if(near, [&](Side side) { return !is_near[side.cell]; });
    return make_batches(domain.mesh, near);
  };
  const OwnOptions none;
  Console silence;
  const Settings settings = {{.degree = degree, .lowered = result.space().basis().lowered}};
  DiscreteProblem finer(domain, form.system.fields.blocks(), settings, silence);
  EssentialConditions held = solver.conditions(settings);
  held.adjust = [facets = std::exchange(held.fixed, {}), others = held.adjust](const Space& space,
                                                                               FixedValues& fixed) {
    others(space, fixed);
    for (const auto& [block, data] : facets) {
      SideGroups groups;
      for (const FacetData& part : data) groups.push_back(part.sides);
      const std::vector<bool> is_on = dofs_on(space, block, groups);
      fix_marked({is_on.begin(), is_on.end()}, {}, fixed);
    }
  };
  finer.constrain(held);
  Form raised = form;
  raised.basis = settings.basis;
  raised.is_stabilised.assign(form.is_stabilised.size(), false);
  Fields fields = with_given(form.system.fields, result.space(), result.values, 1);
  finer.pose(
      {.integrals = raised.integrals(fields, on), .is_definite = result.problem->system().is_definite()});
  const std::optional<LocalVector> change = solve_on_patch(finer, is_near);
  if (!change) return std::nullopt;
  recover(form.system, finer.space(), *change, on({}), fields);
  double next = -HUGE_VAL;
  for (const RuleMaker& rules : peak_rules(result.space())) {
    next = std::max(next,
                    Sampler(finer.space(), rules, {&*change}).range(centre, fields.pull_back(quantity)).most);
  }
  const double growth = (next - peak.value) / std::abs(peak.value);
  if (!(std::abs(growth) > policy::growing_peak)) return std::nullopt;
  const auto raise =
      static_cast<int>(domain.mesh.communicator.max(peak.cell >= 0 ? domain.mesh.cells[peak.cell].raise : 0));
  Point place = peak.place;
  for (double& x : place) x = std::abs(x) > policy::negligible * domain.length ? x : 0;
  return Warning{
      Warning::Kind::peak,
      fmt::format(
          "the largest {}, {:.4g} at {}, {} the degree: by {:.0f} % from {} to {}. {}", name, peak.value,
          format_point(place, domain.mesh.dimension), growth > 0 ? "grows with" : "falls with",
          100 * std::abs(growth), degree - 1 + raise, degree + raise,
          growth > 0 ? "At a sharp corner, on straight facets of a hole or at the edge of a support, the "
                       "true peak is infinite; elsewhere, refine the mesh there"
                     : "The cells there are too coarse or distorted; refine the mesh there")};
}

}  // namespace lsfem::detail::laws
