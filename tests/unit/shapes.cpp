// Prisms and pyramids, among tetrahedra and hexahedra.
#include <fmt/format.h>

#include "basis/modal.hpp"
#include "run/mesh_source.hpp"
#include "space/evaluator.hpp"
#include "support/helpers.hpp"
#include "system/fields.hpp"

namespace lsfem::detail::testing {

TEST_CASE("the divergences of a prism's or pyramid's fluxes are its modes, and obey Gauss's theorem",
          "[serial]") {
  const Shape shape = GENERATE(Shape::prism, Shape::pyramid);
  const int degree = GENERATE(1, 2, 6);
  const Element& flux = element(shape, Family::raviart_thomas, degree);
  const Rule rule = make_rule(shape, whole_cell, {Quadrature::gauss, degree + 1});
  const Matrix divergence = flux.table(0, rule);
  const Matrix modes = modal_projection(shape, degree - 1, rule) * divergence;
  const Vector squares = divergence.cwiseAbs2().transpose() * as_vector(rule.weights);
  CHECK((modes.colwise().squaredNorm().transpose() - squares).norm() < 1e-10 * squares.norm());
  CHECK(SingularValues(modes).values.minCoeff() > 1e-3);
  Vector totals = divergence.transpose() * as_vector(rule.weights);
  for (int f = 0; f < 5; ++f) {
    const Rule side = make_rule(shape, f, {Quadrature::gauss, degree});
    totals(flux.nodes_on(f)) -= flux.trace(f, side).transpose() * as_vector(side.weights);
  }
  CHECK(totals.norm() < 1e-10);
}

TEST_CASE("values and normal fluxes match across every facet of a random mixed mesh") {
  const int degree = GENERATE(1, 2, 5);
  const ScratchFile file(shuffled_mesh(3, 2, 0.2, degree, Cutting::some));
  Console silence;
  const Domain domain(MeshSource(Communicator(), file.path, silence).make_mesh(0, {}));
  const Space space(domain.mesh, domain.topology, {Family::lagrange, Family::raviart_thomas}, {degree});
  LocalVector values;
  for (const GlobalIndex dof : space.global_dofs())
    values.push_back(std::sin(static_cast<double>(dof * dof)));
  Fields fields(3);
  const Expression u = fields.add_scalar("u").value;
  const Expression outflow = dot(fields.add_vector("w", Family::raviart_thomas).value, fields.map().normal);
  // Integrals with an uneven weight, so that a wrong order of the nodes shows.
  const Expression weight = fields.map().facet_measure * dot(fields.map().x, {{1, 3, 7}});
  Program program({outflow * weight, u * weight * fields.map().normal[0], u * weight * fields.map().normal[1],
                   u * weight * fields.map().normal[2]});
  std::vector<Side> sides;
  for (int c = 0; c < count(domain.mesh.cells); ++c) {
    for (int f = 0; f < count(reference_cell(domain.mesh.cells[c].shape).facets); ++f)
      sides.push_back({c, f});
  }
  Evaluator evaluator(space, rules_of({Quadrature::gauss, degree + 2}));
  std::vector<std::pair<EntityKey, std::vector<double>>> integrals;
  for (const Batch& batch : make_batches(domain.mesh, sides)) {
    const auto columns = evaluator.run(program, batch, {&values});
    for (int lane = 0; lane < batch.size; ++lane) {
      integrals.push_back({entity_key(domain.mesh.cells[batch.cells[lane]],
                                      reference_cell(batch.shape).facets[batch.facet].entity),
                           {}});
      for (const Column& column : columns)
        integrals.back().second.push_back(weighted_sum(column, evaluator.rule(batch).weights)[lane]);
    }
  }
  double worst = 0;
  GlobalIndex pairs = 0;
  for (int k = 0; const auto& others : meet(Communicator(), integrals)) {
    const std::vector<double>& own = integrals[k++].second;
    for (const auto& other : others) worst = std::max(worst, (as_vector(own) + as_vector(other)).norm());
    pairs += count(others);
  }
  CHECK(worst < 1e-11);
  CHECK(Communicator().sum(pairs) > 60);
}

TEST_CASE("random mixed meshes reproduce polynomials") {
  const ScratchFile straight(shuffled_mesh(3, 2, 0, 11, Cutting::some));
  for (const Outcome& result : study(
           "-degree 3 -exact x*y*z+x^3-z^2*y -method auto,ls -solver iterative -probe 0.25,0.25,0.75 -mesh " +
           straight.path)) {
    CHECK(result.l2() < 1e-11);
    CHECK(known(result.error_flux) < 1e-9);
    CHECK_THAT(result.probes[0], WithinRel(-0.078125, 1e-9));  // at an apex
  }
  const ScratchFile bent(shuffled_mesh(3, 2, 0.25, 12, Cutting::some));
  const Outcome result = run("-degree 3 -exact x*y-2*z^2+x -mesh " + bent.path);
  CHECK(result.l2() < 1e-12);
  CHECK(known(result.error_flux) < 1e-11);
}

TEST_CASE("refined mixed meshes have the rates, and the bound") {
  const ScratchFile file(shuffled_mesh(3, 2, 0.2, 13, Cutting::some, true));
  const auto runs = study(
      "-degree 2 -refine 0,1 -exact exp(x)*sin(2*y)*cos(z) -neumann exact -robin_xmin 2,exact "
      "-dirichlet_xmax exact -mesh " +
      file.path);
  CHECK_THAT(runs[1].measure, WithinRel(1, 1e-13));
  CHECK_THAT(observed_rate(runs, &Run::error_l2), WithinAbs(3, 0.25));
  CHECK_THAT(observed_rate(runs, &Run::error_flux), WithinAbs(2, 0.25));
  for (const Outcome& result : runs) {
    CHECK(result.estimate_is_bound.value_or(false));
    CHECK(known(result.estimate) > known(result.error_h1));
    CHECK(known(result.estimate) < 2.5 * known(result.error_h1));
  }
}

TEST_CASE("a source that ends inside prisms and pyramids is integrated exactly") {
  const ScratchFile file(shuffled_mesh(3, 2, 0, 14, Cutting::some));
  CHECK_THAT(known(run("-degree 1 -source if(x+z<0.9,1,0) -mesh " + file.path).net_source),
             WithinRel(0.405, 1e-9));
}

}  // namespace lsfem::detail::testing
