#include "preconditioner/multilevel.hpp"

#include "base/petsc_options.hpp"
#include "multigrid/thin_cells.hpp"
#include "preconditioner/convective_multigrid.hpp"
#include "preconditioner/p_multigrid.hpp"
#include "preconditioner/policy.hpp"

#include <algorithm>

namespace lsfem::detail {
namespace {

// Multigrid's eigenvalues are below 1, and those of a single step of BDDC above.
constexpr double weight_beside_single_step = 3;
constexpr double weight_beside_steps = 1.2;

/// Beside a single step for the flux, which needs more iterations, a cheap cycle is enough for u. Jacobi's
/// iteration weakens with the degree, most of all on simplices.
int sweeps_for(const DiscreteSystem& system, bool is_hybrid) {
  const int degree = system.space().highest_degree();
  const bool has_simplices = !is_tensor(typical_shape(system.space().mesh()));
  if (system.is_minimisation() && !is_hybrid && !Bddc::takes_steps(system))
    return has_simplices ? std::max(1, degree - 1) : 1;
  return std::max(3, has_simplices ? degree * (degree + 2) / 6 : (degree + 1) / 2);
}

bool has_tiny_cells(const Mesh& mesh) {
  double least = HUGE_VAL;
  double total = 0;
  for (const Cell& cell : mesh.cells) {
    least = std::min(least, cell.mean_determinant);
    total += cell.mean_determinant;
  }
  return mesh.communicator.min(least) <=
         std::pow(policy::narrowest_bddc_cell, mesh.dimension) * mesh.communicator.sum(total);
}

bool has_thin_cells(const Mesh& mesh) {
  return mesh.communicator.sum(as_vector(cell_distortions(mesh)).sum()) >
         policy::most_bddc_distortion * static_cast<double>(mesh.total_cells());
}

/// BDDC takes no hanging facets.
bool must_hybridise(const Space& space) { return space.blocks() > 1 && space.topology().has_hanging_nodes(); }

/// A Krylov method that the user has chosen may need a linear preconditioner.
bool may_hybridise(const DiscreteSystem& system) {
  return system.space().blocks() > 1 && system.is_minimisation() && !has_petsc_option("ksp_type");
}

}  // namespace

Multilevel::Multilevel(Jacobian& jacobian, bool is_convective)
    : jacobian_(jacobian),
      scalars_(jacobian.space().block_begin(1)),
      is_convective_(is_convective),
      is_hybrid_(hybridises(jacobian.system())) {
  if (is_convective) {
    scalar_ = std::make_unique<ConvectiveMultigrid>(jacobian);
  } else {
    scalar_ = std::make_unique<PMultigrid>(jacobian, sweeps_for(jacobian.system(), is_hybrid_));
  }
  if (jacobian.space().blocks() > 1 && !is_hybrid_) flux_.emplace(jacobian, 1);
}

std::string Multilevel::name() const {
  return scalar_->name() + (is_hybrid_ ? " and hybridisation" : flux_ ? " and BDDC" : "");
}

bool Multilevel::suits(const DiscreteSystem& system) {
  const Space& space = system.space();
  if (space.splines() != nullptr || space.mesh().dimension == 1 || space.families()[0] != Family::lagrange)
    return false;
  if (space.blocks() == 1) return true;
  if (must_hybridise(space) && has_petsc_option("ksp_type")) return false;
  return space.blocks() == 2 && space.families()[1] == Family::raviart_thomas &&
         Bddc::memory_needed(space, 1, 1) < space.communicator().memory();
}

bool Multilevel::hybridises(const DiscreteSystem& system) {
  const Mesh& mesh = system.space().mesh();
  // The rows of a tensor have a mass that is far from isotropic, which BDDC on simplices does not bear.
  return must_hybridise(system.space()) ||
         (may_hybridise(system) && (has_tiny_cells(mesh) || has_thin_cells(mesh) ||
                                    (system.space().blocks() > 2 && !is_tensor(typical_shape(mesh)))));
}

bool Multilevel::beats_factorisation(const DiscreteSystem& system) {
  const Space& space = system.space();
  const Mesh& mesh = space.mesh();
  if (space.global_size() <= policy::least_multilevel_dofs) return false;
  return space.blocks() == 1 || !system.is_minimisation() || may_hybridise(system) || must_hybridise(space) ||
         !has_tiny_cells(mesh);
}

void Multilevel::update() {
  scalar_->update();
  if (flux_) flux_->update();
  if (is_hybrid_) hybrid_.emplace(jacobian_, 1);
}

void Multilevel::apply(std::span<const double> residual, std::span<double> correction) {
  scalar_->apply(residual.first(scalars_), correction.first(scalars_));
  if (!flux_ && !hybrid_) return;
  if (!jacobian_.system().is_minimisation()) {
    remainder_.resize(residual.size());
    jacobian_.apply(correction, {0, 1}, remainder_, {1, 2});
    for (int k = scalars_; k < count(residual); ++k) remainder_[k] = residual[k] - remainder_[k];
    return hybrid_ ? hybrid_->apply(remainder_, correction) : flux_->apply(remainder_, correction);
  }
  if (hybrid_) return hybrid_->apply(residual, correction);
  const double weight =
      Bddc::takes_steps(jacobian_.system()) ? weight_beside_steps : weight_beside_single_step;
  for (double& value : correction.first(scalars_)) value *= weight;
  flux_->apply(residual, correction);
}

}  // namespace lsfem::detail
