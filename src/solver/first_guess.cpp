#include "solver/first_guess.hpp"

#include "base/petsc_options.hpp"
#include "mesh/contacts.hpp"
#include "solver/boundary_facets.hpp"
#include "system/fields.hpp"

namespace lsfem::detail {

Guess guess_from(BlockFunctions functions, const std::string& origin) {
  return [shared = std::make_shared<BlockFunctions>(std::move(functions)), origin](const Space& space,
                                                                                   LocalVector& values) {
    for (const auto& [block, function] : *shared) approximate(space, block, function, values);
    if (space.communicator().any(!as_vector(values).allFinite()))
      throw input_error("{}: the solution there does not cover this domain", origin);
  };
}

void extend_harmonically(const DiscreteProblem& problem, const Settings& settings, int block,
                         const std::vector<FacetData>& data, const Expression& source, LocalVector& state) {
  const Domain& domain = problem.domain();
  const OwnOptions none;
  Console silence;
  DiscreteProblem laplace(domain, {Family::lagrange}, settings, silence);
  BoxModel model{.galerkin_share = 1, .squares_share = 0, .quadrature = laplace.quadrature()};
  std::vector<Side> fixed;
  for (const FacetData& part : data) fixed.insert(fixed.end(), part.sides.begin(), part.sides.end());
  for (int wall = 0; wall < 2 * domain.mesh.dimension; ++wall)
    model.walls[wall].u_is_fixed = covers_wall(domain, fixed, wall);
  model.hold_level(domain.mesh.dimension, domain.length);
  const ScalarField u = fields_on(domain.mesh).add_scalar("u");
  const Integrand weak = {{}, dot(u.gradient, tested(u.gradient)) - source * tested(u.value), 0};
  laplace.constrain({.fixed = {{0, data}}});
  const CellMap map = map_of(domain.mesh);
  std::vector<Integral> integrals = {{weak, map.cell_measure, domain.cells}};
  if (const auto& contacts = settings.basis.contacts) {
    constexpr double closing_biot = 1e3;  // a guess need not jump
    integrals.push_back({{{}, u.value * tested(u.value), 0},
                         map.facet_measure * (closing_biot / domain.length),
                         laplace.batching().across(contacts->sides())});
  }
  laplace.pose({.integrals = integrals, .model = model});
  const auto own = std::span(state).subspan(problem.space().block_begin(block), laplace.space().owned_size());
  LocalVector extension;
  laplace.space().to_local(own, extension);
  laplace.solve(extension);
  std::copy_n(extension.begin(), own.size(), own.begin());
  problem.space().update_ghosts(state);
}

}  // namespace lsfem::detail
