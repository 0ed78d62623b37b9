#include "preconditioner/schur_complement.hpp"

#include "preconditioner/policy.hpp"
#include "projection/projector.hpp"
#include "system/fields.hpp"

namespace lsfem::detail {

SchurComplement::SchurComplement(const DiscreteSystem& whole, const PressureModel& model)
    : mass_(whole, {model.block, model.block + 1}, true),
      right_(mass_.space.owned_size()),
      solution_(right_.size()) {
  const Mesh& mesh = mass_.space.mesh();
  Fields fields(mesh.dimension, mesh.codimension, mesh.radial);
  const ScalarField p = fields.add_scalar("p");
  const CellMap& map = fields.map();
  const std::vector<Batch> cells = cell_batches(mesh);
  const auto pose = [&](DiagonalBlock& block, const Expression& inside, const Expression& on_closed,
                        bool is_definite) {
    std::vector<Integral> integrals = {{{{}, inside, 0}, map.cell_measure, cells}};
    if (!on_closed.is(0))
      integrals.push_back({{{}, on_closed, 0}, map.facet_measure, make_batches(mesh, model.closed)});
    block.system.set_integrals(std::move(integrals), is_definite);
    block.jacobian.linearise(LocalVector(block.space.local_size()), Linearisation::exact);
  };
  const Expression product = p.value * tested(p.value);
  pose(mass_, model.mass * product, 0, true);
  mass_solver_.emplace(mass_.jacobian, policy::mass_sweeps);
  if (square(model.velocity).is(0) && model.inertia.is(0)) return;
  pose(transport_.emplace(whole, mass_.blocks, false),
       dot(model.velocity, p.gradient) * tested(p.value) + model.inertia * product,
       max(0, -dot(model.velocity, map.normal)) * product, false);
  DiscreteSystem& system = laplacian_.emplace(whole, mass_.blocks, true).system;
  FixedValues fixed = system.constraints().fixed();
  for (int dof = 0; const bool is_on : dofs_on(laplacian_->space, 0, {model.open})) {
    if (is_on) fixed.push_back({dof});
    ++dof;
  }
  system.set_constraints(Constraints(laplacian_->space, std::move(fixed), system.constraints().rule()));
  pose(*laplacian_, dot(p.gradient, tested(p.gradient)), 0, true);
  cycle_.emplace(laplacian_->jacobian, policy::field_sweeps).update();
}

void SchurComplement::apply(std::span<const double> residual, std::span<double> correction) {
  mass_solver_->smooth_first(residual, correction);
  if (cycle_) {
    transport_->jacobian.apply(correction, right_);
    laplacian_->system.constraints().clear(right_);
    cycle_->apply(right_, solution_);
    laplacian_->system.constraints().clear(solution_);
  }
  for (int k = 0; k < count(correction); ++k) correction[k] = -correction[k] - solution_[k];
}

}  // namespace lsfem::detail
