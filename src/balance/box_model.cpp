#include "balance/box_model.hpp"

#include <algorithm>

#include "balance/policy.hpp"
#include "mesh/patchwork.hpp"
#include "solver/boundary_facets.hpp"

namespace lsfem::detail::balance {
namespace {

/// A wall with several conditions counts as free, with the largest of their transfers.
BoxModel::Wall wall_model(const Form& form, const Mesh& mesh, int facet, Sampler& sampler) {
  if (mesh.patchwork && mesh.patchwork->grids[0].lines[facet / 2].is_periodic) return {};
  BoxModel::Wall wall = {true, true, 0};
  for (const auto& [condition, all_sides, part, is_interface_source] : form.problem.conditions) {
    std::vector<Side> sides = all_sides;
    std::erase_if(sides, [&](Side side) { return side.facet != facet; });
    if (!mesh.communicator.any(!sides.empty())) continue;
    wall.u_is_fixed &= condition.is_dirichlet;
    wall.flux_is_fixed &= condition.fixes_flux();
    if (form.formulation.flux == Family::lagrange && wall.flux_is_fixed)  // unless the wall is turned
      wall.flux_is_fixed = !mesh.communicator.any(by_normal(mesh, sides)[facet / 2].size() < sides.size());
    if (condition.is_dirichlet || condition.fixes_flux()) continue;
    const Range transfer = sampler.range(make_batches(mesh, sides), form.physics.transfer(condition));
    wall.transfer = std::max(wall.transfer, std::sqrt(transfer.least) * std::sqrt(transfer.most));
  }
  return wall;
}

/// Takes the diagonal of a tensor. The model is close if that is about constant, and the rest small.
void add_anisotropy(const Conductivity& tensor, const DiscreteProblem& discrete, const LocalVector* frozen,
                    BoxModel& model) {
  const int dimension = discrete.domain().mesh.dimension;
  const std::vector<Expression> entries = tensor.transformed(at_u).entries();
  const auto ranges = Sampler(discrete.space(), rules_of(discrete.quadrature()), {frozen})
                          .ranges(discrete.batching().cells(), entries);
  model.diffusion = 1;
  for (int i = 0; i < dimension; ++i) {
    const Range& own = ranges[i * (dimension + 1)];
    model.anisotropy[i] = std::sqrt(own.least) * std::sqrt(own.most);
    model.diffusion *= std::pow(model.anisotropy[i], 1.0 / dimension);
    model.is_close &= own.most <= policy::most_box_contrast * own.least;
    for (int j = 0; j < i; ++j) {  // over its diagonal, a 2 x 2 block has the eigenvalues 1 +- coupling
      const double coupling =
          ranges[i * dimension + j].magnitude() / std::sqrt(model.anisotropy[i] * model.anisotropy[j]);
      model.is_close &= 1 + coupling <= policy::most_box_contrast * (1 - coupling);
    }
  }
  for (int i = 0; i < dimension; ++i) model.anisotropy[i] /= model.diffusion;
}

/// Whether the coefficients vary little within each spline patch. Each has a model of its own, so jumps
/// between them do not count. A reaction counts only as far as it outweighs the diffusion.
bool is_mild_on_each_patch(const Form& form, const DiscreteProblem& discrete, const LocalVector* frozen) {
  const Space& space = discrete.space();
  const Mesh& mesh = space.mesh();
  const double length = discrete.domain().length;
  const auto is_mild = [](const Range& range) {
    return range.most <= policy::most_patch_contrast * range.least;
  };
  if (is_mild(form.bounds.diffusion) && is_mild(form.bounds.inertia) && form.bounds.reaction.magnitude() == 0)
    return true;
  std::vector<std::vector<Side>> patches(mesh.patchwork->grids.size());
  for (const Side cell : all_cells(mesh)) patches[space.splines()->place(cell.cell).patch].push_back(cell);
  const Equation data = form.problem.equation.transformed(at_u);
  const Expression& mu = data.diffusion.size();
  const Expression reaction =
      at_u(form.problem.equation.reaction_slope()) + data.inertia + mu / (length * length);
  Sampler sampler(space, rules_of(discrete.quadrature()), {frozen});
  return std::ranges::all_of(patches, [&](const std::vector<Side>& cells) {
    return std::ranges::all_of(sampler.ranges(make_batches(mesh, cells), {mu, reaction}), is_mild);
  });
}

}  // namespace

BoxModel box_model(const Form& form, const DiscreteProblem& discrete, const LocalVector* frozen) {
  const auto& [problem, formulation, bounds, physics, doubt] = form;
  const Domain& domain = discrete.domain();
  const auto& [least, most, finite] = bounds.diffusion;
  const bool is_ls = formulation.method == Method::ls;
  const double inertia = std::sqrt(bounds.inertia.least) * std::sqrt(bounds.inertia.most);
  BoxModel model{.diffusion = std::sqrt(least) * std::sqrt(most),
                 .reaction = (std::abs(bounds.reaction.least) + std::abs(bounds.reaction.most)) / 2 + inertia,
                 .speed = bounds.speed,
                 .tau = formulation.is_plain() ? least : domain.length * domain.length / least,
                 .galerkin_share = is_ls ? 0.0 : 1.0,
                 .squares_share = is_ls                               ? 1
                                  : formulation.method == Method::gls ? formulation.gls_delta
                                                                      : 0,
                 .flux_unit = physics.flux_unit(),
                 .quadrature = discrete.quadrature(),
                 .has_waves = bounds.damkohler.least <= policy::wave_damkohler,
                 .untested_reaction = is_ls ? 0 : inertia};
  if (inertia > 0) model.tau = 1 / (1 / (balance_factor(problem) * model.tau) + inertia);
  if (formulation.method == Method::gls && !formulation.is_plain()) {
    model.tau = Sampler(discrete.space(), rules_of({Quadrature::gauss, 1}), {.frozen = frozen})
                    .range(domain.cells, physics.balance_weight())
                    .least;
  }
  const bool is_mild = !model.has_waves && bounds.peclet <= policy::thin_layers;
  const bool is_by_patches =
      discrete.space().splines() != nullptr && (!domain.mesh.grid || domain.mesh.radial);
  model.is_close =
      is_mild && (formulation.solves_u_alone() || formulation.flux == Family::raviart_thomas) &&
      (is_by_patches ? is_mild_on_each_patch(form, discrete, frozen)
                     : most <= policy::most_box_contrast * least &&
                           bounds.inertia.most <= policy::most_box_contrast * bounds.inertia.least) &&
      (!is_ls || bounds.damkohler.most < policy::most_box_damkohler);
  model.is_diffusive = is_mild && (!is_ls || bounds.layers() <= policy::most_multilevel_layers);
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()), {.frozen = frozen});
  for (int facet = 0; facet < 2 * domain.mesh.dimension && domain.mesh.grid; ++facet)
    model.walls[facet] = wall_model(form, domain.mesh, facet, sampler);
  if (problem.equation.diffusion.is_tensor())
    add_anisotropy(problem.equation.diffusion, discrete, frozen, model);
  if (is_by_patches) {  // whose directions need not be the tensor's
    const auto [weakest, strongest] = std::ranges::minmax(model.anisotropy);
    model.is_close &= strongest <= policy::most_patch_contrast * weakest;
  }
  model.hold_level(domain.mesh.dimension, domain.length);
  return model;
}

}  // namespace lsfem::detail::balance
