#include "preconditioner/p_multigrid.hpp"

#include "multigrid/coarse_solver.hpp"
#include "operator/cell_matrices.hpp"
#include "operator/coarsening.hpp"

namespace lsfem::detail {

PMultigrid::PMultigrid(Jacobian& jacobian, int sweeps, int width)
    : sweeps_(sweeps), width_(width), lowest_(&jacobian) {
  const int least = width > 1 && has_thin_walls(jacobian.space()) ? 2 : 1;
  while (lowest_->space().highest_degree() > least || lowest_->space().blocks() > width)
    lowest_ = &steps_.emplace_back(*lowest_, width, least).jacobian;
  if (width > 1) {
    of_vector_.emplace(lowest_->space(), lowest_->system().constraints(), jacobian.system().is_definite());
    return;
  }
  coarsest_.emplace(
      make_coarse_system(DofSubset::first_block(lowest_->space(), &lowest_->system().constraints()),
                         KSPPREONLY, jacobian.system().is_definite(), "mg_coarse_"));
}

void PMultigrid::update() {
  for (Step& step : steps_) {
    step.smoother.emplace(step.fine, sweeps_, width_);
    step.jacobian.adopt(coarsened_quadrature_data(step.fine, step.system.evaluator()));
  }
  const SparseSystem& system = of_vector_ ? of_vector_->system : *coarsest_;
  assemble(*lowest_, system.rows, system.matrix);
  if (!of_vector_) return check(KSPSetUp(system.solver));
  if (!steps_.empty()) lowest_->adopt({});
  of_vector_->set_up();
}

void PMultigrid::cycle(std::list<Step>::iterator step, std::span<const double> right,
                       std::span<double> solution) {
  if (step == steps_.end())
    return of_vector_ ? of_vector_->solve(right, solution) : coarsest_->solve(right, solution);
  step->take_residual(step->smoother->smooth_first(right, solution));
  cycle(std::next(step), step->right, step->solution);
  step->add_correction(solution);
  step->smoother->smooth(right, solution);
}

}  // namespace lsfem::detail
