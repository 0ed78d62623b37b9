#include "space/constraints.hpp"

#include <algorithm>

namespace lsfem::detail {

Constraints::Constraints(const Space& space, FixedValues fixed, TieRule rule)
    : space_(&space), fixed_(std::move(fixed)), rule_(std::move(rule)) {
  if (!rule_) return;
  ties_ = rule_(space);
  std::ranges::stable_sort(ties_, {}, &Tie::dof);
  std::vector<PetscInt> masters(ties_.size());
  std::ranges::transform(ties_, masters.begin(),
                         [](const Tie& tie) { return static_cast<PetscInt>(tie.master); });
  masters_ =
      std::make_shared<Owned<PetscSF>>(make_star_forest(space.communicator(), space.owned_size(), masters));
  pass_values_to_masters();
}

void Constraints::pass_values_to_masters() {
  LocalVector values(space_->local_size());
  LocalVector is_fixed(values.size());
  for (int k = 0; k < count(fixed_.dofs); ++k) {
    values[fixed_.dofs[k]] = fixed_.values[k];
    is_fixed[fixed_.dofs[k]] = 1;
  }
  // What the tied dofs ask of each master, and how many do.
  std::vector<double> asked(ties_.size());
  std::vector<double> asks(ties_.size());
  for (int k = 0; k < count(ties_); ++k) {
    const int dof = ties_[k].dof;
    const bool is_single =
        (k == 0 || ties_[k - 1].dof != dof) && (k + 1 == count(ties_) || ties_[k + 1].dof != dof);
    asks[k] = is_single && dof < space_->owned_size() ? is_fixed[dof] : 0;
    asked[k] = asks[k] * values[dof] / ties_[k].weight;
  }
  LocalVector sums(values.size());
  LocalVector askers(values.size());
  leaves_to_roots(*masters_, asked.data(), sums.data(), MPI_SUM);
  leaves_to_roots(*masters_, asks.data(), askers.data(), MPI_SUM);
  space_->update_ghosts(sums);
  space_->update_ghosts(askers);
  for (const Tie& tie : ties_) is_fixed[tie.dof] = 0;
  fixed_ = {};
  for (int dof = 0; dof < count(values); ++dof) {
    if (is_fixed[dof] == 0 && askers[dof] == 0) continue;
    fixed_.dofs.push_back(dof);
    fixed_.values.push_back(is_fixed[dof] != 0 ? values[dof] : sums[dof] / askers[dof]);
  }
}

std::vector<double> Constraints::at_masters(std::span<const double> vector) const {
  std::vector<double> values(ties_.size());
  if (masters_) roots_to_leaves(*masters_, vector.data(), values.data());
  return values;
}

void Constraints::add_masters(std::span<double> vector) const {
  const std::vector<double> values = at_masters(vector);
  for (int k = 0; k < count(ties_) && ties_[k].dof < count(vector); ++k)
    vector[ties_[k].dof] += ties_[k].weight * values[k];
}

void Constraints::impose(std::span<double> vector) const {
  clear(vector);
  for (int k = 0; k < count(fixed_.dofs); ++k) {
    if (fixed_.dofs[k] < count(vector)) vector[fixed_.dofs[k]] = fixed_.values[k];
  }
  add_masters(vector);
}

void Constraints::expand(std::span<double> vector) const {
  clear(vector);
  add_masters(vector);
}

void Constraints::add_to_masters(std::span<double> vector, int power) const {
  std::vector<double> shares(ties_.size());
  for (int k = 0; k < count(ties_) && ties_[k].dof < space_->owned_size(); ++k)
    shares[k] = (power == 2 ? ties_[k].weight : 1) * ties_[k].weight * vector[ties_[k].dof];
  if (masters_) leaves_to_roots(*masters_, shares.data(), vector.data(), MPI_SUM);
  clear(vector);
}

void Constraints::assemble(LocalVector& vector) const {
  space_->add_to_owners(vector);
  reduce(vector);
  add_masters(vector);
  space_->update_ghosts(vector);
}

void Constraints::clear(std::span<double> vector) const {
  for (const int dof : fixed_.dofs) {
    if (dof < count(vector)) vector[dof] = 0;
  }
  for (const Tie& tie : ties_) {
    if (tie.dof < count(vector)) vector[tie.dof] = 0;
  }
}

void Constraints::copy(std::span<const double> from, std::span<double> to) const {
  for (const int dof : fixed_.dofs) {
    if (dof < count(to)) to[dof] = from[dof];
  }
  for (const Tie& tie : ties_) {
    if (tie.dof < count(to)) to[tie.dof] = from[tie.dof];
  }
}

std::vector<bool> Constraints::fixed_mask() const {
  std::vector<bool> result(space_->local_size());
  for (const int dof : fixed_.dofs) result[dof] = true;
  return result;
}

std::vector<bool> Constraints::mask() const {
  std::vector<bool> result = fixed_mask();
  for (const Tie& tie : ties_) result[tie.dof] = true;
  return result;
}

bool Constraints::has_matrix_of(const Constraints& other) const {
  return !space_->communicator().any(fixed_.dofs != other.fixed_.dofs || ties_ != other.ties_);
}

}  // namespace lsfem::detail
