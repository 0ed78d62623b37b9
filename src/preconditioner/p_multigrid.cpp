#include "preconditioner/p_multigrid.hpp"

#include "multigrid/coarse_solver.hpp"
#include "operator/cell_matrices.hpp"
#include "operator/coarsening.hpp"

namespace lsfem::detail {

PMultigrid::PMultigrid(Jacobian& jacobian, int sweeps) : sweeps_(sweeps), lowest_(&jacobian) {
  while (lowest_->space().degree() > 1 || lowest_->space().blocks() > 1)
    lowest_ = &steps_.emplace_back(*lowest_).jacobian;
  coarsest_.emplace(
      make_coarse_system(DofSubset::first_block(lowest_->space(), &lowest_->system().constraints()),
                         KSPPREONLY, jacobian.system().is_definite(), "mg_coarse_"));
}

void PMultigrid::update() {
  for (Step& step : steps_) {
    step.smoother.emplace(step.fine, sweeps_);
    step.jacobian.adopt(coarsened_quadrature_data(step.fine, step.system.evaluator()));
  }
  assemble(*lowest_, coarsest_->rows, coarsest_->matrix);
  check(KSPSetUp(coarsest_->solver));
}

void PMultigrid::cycle(std::list<Step>::iterator step, std::span<const double> right,
                       std::span<double> solution) {
  if (step == steps_.end()) return coarsest_->solve(right, solution);
  step->take_residual(step->smoother->smooth_first(right, solution));
  cycle(std::next(step), step->right, step->solution);
  step->add_correction(solution);
  step->smoother->smooth(right, solution);
}

}  // namespace lsfem::detail
