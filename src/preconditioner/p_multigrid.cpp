#include "preconditioner/p_multigrid.hpp"

#include <algorithm>
#include <numbers>

#include "multigrid/coarse_solver.hpp"
#include "operator/cell_matrices.hpp"
#include "operator/coarsening.hpp"

namespace lsfem::detail {
namespace {

/// A coarse unknown is fixed if its function does not vanish at some fixed fine node.
Constraints coarsened(const DiscreteSystem& fine, const Space& coarse, DegreeTransfer& transfer) {
  const std::vector<int>& fixed = fine.constraints().fixed().dofs;
  std::vector<double> fine_marks(fine.space().block_begin(1));
  for (int k = 0; k < count(fixed); ++k) {  // irregular, so that values of both signs do not cancel
    if (fixed[k] < count(fine_marks)) fine_marks[fixed[k]] = 1 + std::fmod(k * std::numbers::phi, 1);
  }

  LocalVector sums(coarse.local_size());
  transfer.restrict_to_coarse(fine_marks, std::span(sums).first(coarse.owned_size()));
  coarse.update_ghosts(sums);
  constexpr double rounding = 1e-10;  // beside marks of size 1
  FixedValues zeros;
  for (int k = 0; k < count(sums); ++k) {
    if (std::abs(sums[k]) > rounding) zeros.dofs.push_back(k);
  }
  zeros.values.resize(zeros.dofs.size());
  return Constraints(coarse, std::move(zeros), fine.constraints().tie_rule());
}

}  // namespace

PMultigrid::Step::Step(Jacobian& above)
    : fine(above),
      space(fine.space().mesh(), fine.space().topology(), {Family::lagrange},
            {.degree = std::max(1, fine.space().degree() / 2), .contacts = fine.space().basis().contacts}),
      transfer(space, fine.space()),
      system(space, {Quadrature::gauss, space.degree() + 1}, {}, coarsened(fine.system(), space, transfer),
             fine.system().is_definite()),
      coarse(system),
      right(space.owned_size()),
      solution(space.owned_size()) {}

PMultigrid::PMultigrid(Jacobian& jacobian, int sweeps) : sweeps_(sweeps), lowest_(&jacobian) {
  while (lowest_->space().degree() > 1 || lowest_->space().blocks() > 1)
    lowest_ = &steps_.emplace_back(*lowest_).coarse;
  coarsest_.emplace(
      make_coarse_system(DofSubset::first_block(lowest_->space(), &lowest_->system().constraints()),
                         KSPPREONLY, jacobian.system().is_definite(), "mg_coarse_"));
}

void PMultigrid::update() {
  for (Step& step : steps_) {
    step.smoother.emplace(step.fine, sweeps_);
    step.coarse.adopt(coarsened_quadrature_data(step.fine, step.system.evaluator()));
  }
  assemble(*lowest_, coarsest_->rows, coarsest_->matrix);
  check(KSPSetUp(coarsest_->solver));
}

void PMultigrid::cycle(std::list<Step>::iterator step, std::span<const double> right,
                       std::span<double> solution) {
  if (step == steps_.end()) return coarsest_->solve(right, solution);
  step->transfer.restrict_to_coarse(step->smoother->smooth_first(right, solution), step->right);
  step->system.constraints().reduce(step->right);
  cycle(std::next(step), step->right, step->solution);
  step->system.constraints().expand(step->solution);
  step->transfer.add_to_fine(step->solution, solution);
  step->fine.system().constraints().clear(solution);
  step->smoother->smooth_again(right, solution);
}

void PMultigrid::apply(std::span<const double> residual, std::span<double> correction) {
  cycle(steps_.begin(), residual, correction);
}

}  // namespace lsfem::detail
