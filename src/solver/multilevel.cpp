#include "solver/multilevel.hpp"

#include <algorithm>

namespace lsfem {
namespace {

// Multigrid's eigenvalues are below 1, and those of BDDC above.
constexpr double weight_beside_flux = 3;

/// Beside the flux, which needs more iterations, a cheap cycle is enough for u. Jacobi's iteration weakens
/// with the degree, most of all on simplices.
int sweeps_for(const Space& space) {
  const bool has_simplices = std::ranges::any_of(space.mesh().shapes, is_simplex);
  if (space.blocks() > 1) return has_simplices ? std::max(1, space.degree() - 1) : 1;
  return std::max(3, has_simplices ? space.degree() : space.degree() / 2);
}

}  // namespace

Multilevel::Multilevel(Jacobian& jacobian)
    : scalars_(jacobian.space().block_begin(1)), scalar_(jacobian, sweeps_for(jacobian.space())) {
  if (jacobian.space().blocks() > 1) flux_.emplace(jacobian, 1);
}

bool Multilevel::suits(const DiscreteSystem& system) {
  const Space& space = system.space();
  if (space.splines() != nullptr || space.mesh().dimension == 1) return false;
  if (space.blocks() == 1) return true;
  return space.blocks() == 2 && system.is_minimisation() &&
         space.element(space.mesh().shapes[0], 1).family() == Family::raviart_thomas &&
         FluxSubstructuring::memory_needed(space, 1, 1) < space.communicator().memory();
}

bool Multilevel::beats_factorisation(const Space& space) {
  return space.global_size() > (space.mesh().dimension == 3 ? 20000 : 200000);
}

void Multilevel::update() {
  scalar_.update();
  if (flux_) flux_->update();
}

void Multilevel::apply(std::span<const double> residual, std::span<double> correction) {
  scalar_.apply(residual.first(scalars_), correction.first(scalars_));
  if (!flux_) return;
  for (double& value : correction.first(scalars_)) value *= weight_beside_flux;
  flux_->apply(residual, correction);
}

}  // namespace lsfem
