#include "solver/auxiliary.hpp"

#include "base/options.hpp"

namespace lsfem {
namespace {

void transfer_u(const LocalVector& from, const Space& space, LocalVector& to) {
  std::copy_n(from.begin(), space.block_begin(1), to.begin());
  space.update_copies(to);
}

}  // namespace

Auxiliary::Auxiliary(const Problem& problem, Settings settings, const Space& space, const LocalVector& state)
    : main_space_(space) {
  const bool is_resolved = largest_cell_peclet(problem, space, state) <= 1;
  settings.formulation = formulation_on(space.basis(), is_resolved ? Method::galerkin : Method::gls);
  const Domain& domain = *problem.domain;
  space_.emplace(domain.mesh, domain.topology,
                 ConvectionDiffusion::blocks(domain.mesh.dimension, settings.formulation), space.basis());
  values_.resize(space_->local_size());
  transfer_u(state, *space_, values_);
  discretisation_.emplace(problem, settings, *space_, values_, silence_);
}

NewtonResult Auxiliary::solve(NewtonSettings newton) {
  const OwnOptions none;
  return discretisation_->solve(values_, newton);
}

void Auxiliary::copy_u(LocalVector& state) const { transfer_u(values_, main_space_, state); }

double Auxiliary::difference(const LocalVector& state) const {
  LocalVector other(space_->local_size());
  transfer_u(state, *space_, other);
  const Expression u = discretisation_->physics().u().value;
  const Expression dx = discretisation_->physics().fields().map().cell_measure;
  const std::vector<Batch>& cells = discretisation_->problem().domain->cells;
  Sampler sampler(*space_, rules_of(finer_rule(*space_, 0)), {&values_, &other});
  const auto sums = sampler.integrals(cells, {dx, u * dx, frozen(u) * dx});
  const auto squares =
      sampler.integrals(cells, {square(u - frozen(u)) * dx, square(u - sums[1] / sums[0]) * dx,
                                square(frozen(u) - sums[2] / sums[0]) * dx, square(u) * dx});
  constexpr double rounding = 1e-12;  // squared, and with room; for a solution that is constant
  return squares[0] == 0 ? 0
                         : std::sqrt(squares[0] / std::max({squares[1], squares[2], rounding * squares[3]}));
}

double Auxiliary::pin_reaction() {
  const LocalVector reactions = discretisation_->system().reactions(values_);
  double sum = 0;
  for (const int unknown : discretisation_->system().constraints().unknowns) {
    if (unknown < space_->block_begin(1)) sum += reactions[unknown];
  }
  return space_->communicator().sum(sum);
}

}  // namespace lsfem
