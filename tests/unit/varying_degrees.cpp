#include <random>

#include "api/state.hpp"
#include "basis/pieces.hpp"
#include "lsfem/lsfem.hpp"
#include "mesh/distribute.hpp"
#include "mesh/local_refinement.hpp"
#include "space/hanging_nodes.hpp"
#include "space/sampler.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {
namespace {

/// Raises and halves cells at random, along random axes, and alike on any number of ranks.
lsfem::Mesh randomly_refined(const lsfem::Mesh& first, int rounds, unsigned seed) {
  const MeshState& state = *Access::state(first);
  Mesh mesh = state.domain->mesh;
  for (int round = 0; round < rounds; ++round) {
    const double share = 3 / static_cast<double>(mesh.total_cells());
    std::vector<int> raises;
    std::vector<unsigned> axes;
    for (int c = 0; c < count(mesh.cells); ++c) {
      const Point centre = cell_centre(mesh, c);
      std::mt19937 random(seed + 100 * round +
                          std::lround(1e5 * (centre[0] + 3.1 * centre[1] + 7.3 * centre[2])));
      const auto happens = [&] { return static_cast<double>(random()) < share * std::mt19937::max(); };
      raises.push_back(std::min(2, mesh.cells[c].raise + (happens() ? 1 : 0)));
      const unsigned some = 1 + random() % ((1U << mesh.dimension) - 1);
      axes.push_back(!happens() ? 0 : is_tensor(mesh.cells[c].shape) ? some : all_axes);
    }
    mesh = rebalance(refined_by(mesh, Topology(mesh), raises, axes));
  }
  return Access::make<lsfem::Mesh>(std::make_shared<const MeshState>(state.with(std::move(mesh))));
}

}  // namespace

// The divergence theorem holds for all v and w only if neither v nor w . n jumps.
TEST_CASE("varying degrees and halvings along single axes keep the spaces conforming") {
  const int dimension = GENERATE(2, 3);
  const Cutting cutting = GENERATE(Cutting::none, Cutting::some, Cutting::all);
  const unsigned seed = GENERATE(1, 2);
  const ScratchFile file(shuffled_mesh(dimension, 2, 0.1, seed, cutting));
  const lsfem::Mesh mesh = randomly_refined(lsfem::Mesh::read(lsfem::Session(), file.path), 5, seed);
  const Domain& domain = *Access::state(mesh)->domain;
  REQUIRE(domain.mesh.most_raise > 0);
  Fields fields = fields_on(domain.mesh);
  const ScalarField v = fields.add_scalar("v");
  const VectorField w = fields.add_vector("w", Family::raviart_thomas);
  const Space space(domain.mesh, domain.topology, fields.blocks(), {.degree = static_cast<int>(seed)});
  LocalVector values(space.local_size());
  std::mt19937 random(seed);
  for (double& value : values) value = std::uniform_real_distribution(-1.0, 1.0)(random);
  Constraints(space, {}, hanging_node_constraints).expand(values);
  space.update_ghosts(values);
  const CellMap& map = fields.map();
  const Expression inside = (w.divergence * v.value + dot(w.value, v.gradient)) * map.cell_measure;
  Sampler sampler(space, rules_of(finer_rule(space, 1)), {&values});
  const std::vector<Batch> boundary = make_batches(domain.mesh, domain.boundary.sides());
  CHECK_THAT(sampler.integral(boundary, map.facet_measure), WithinRel(2 * dimension, 1e-12));
  CHECK_THAT(sampler.integral(domain.cells, inside),
             WithinAbs(sampler.integral(boundary, dot(w.value, map.normal) * v.value * map.facet_measure),
                       1e-12 * sampler.integral(domain.cells, abs(inside))));
}

TEST_CASE("varying degrees reproduce polynomials and keep the bound, with every method and solver") {
  const auto [dimension, cutting] =
      GENERATE(std::pair(2, Cutting::some), std::pair(3, Cutting::none), std::pair(3, Cutting::some));
  const ScratchFile file(shuffled_mesh(dimension, 2, 0, 31, cutting, true));
  const lsfem::Mesh mesh =
      randomly_refined(lsfem::Mesh::read(lsfem::Session(), file.path), dimension == 2 ? 4 : 2, 3);
  const lsfem::Vector x = position();
  using Options = lsfem::SolveOptions;
  for (const auto method : {Options::Method::automatic, Options::Method::ls}) {
    for (const auto solver : {Options::Solver::direct, Options::Solver::iterative}) {
      const Scalar exact = x[0] * x[1] - 2 * x[1] * x[1] + x[2];
      lsfem::System system(mesh);
      const Scalar u = system.scalar("u");
      const lsfem::Vector flux = system.convection_diffusion(u, {.velocity = {1, 0}, .source = 4 + x[1]});
      system.fix(u, exact);
      const Solution solution = system.solve({.degree = 2, .method = method, .solver = solver});
      CHECK(solution.integrate((u - exact) * (u - exact) + dot(flux + grad(exact), flux + grad(exact))) <
            1e-16);
      CHECK(solution.linear_iterations() < 120);
    }
  }
  const Scalar exact = exp(2 * x[0]) * sin(2 * x[1] + 1);
  lsfem::System system(mesh);
  const Scalar u = system.scalar("u");
  std::ignore = system.convection_diffusion(u, {});
  system.fix(u, exact);
  const Solution solution = system.solve({.degree = 2});
  const double error = std::sqrt(solution.integrate(dot(grad(u) - grad(exact), grad(u) - grad(exact))));
  CHECK(solution.estimate_is_bound());
  CHECK(solution.estimate() > error);
  CHECK(solution.estimate() < 3 * error);
}

}  // namespace lsfem::detail::testing
