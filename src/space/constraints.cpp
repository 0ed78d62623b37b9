#include "space/constraints.hpp"

#include <algorithm>
#include <map>

namespace lsfem::detail {

Constraints::Constraints(const Space& space, FixedValues fixed, ConstraintRule rule)
    : space_(&space), fixed_(std::move(fixed)), rule_(std::move(rule)) {
  if (!rule_) return;
  entries_ = rule_(space);
  std::ranges::stable_sort(entries_, {}, &ConstraintEntry::dof);
  std::vector<PetscInt> masters(entries_.size());
  std::ranges::transform(entries_, masters.begin(),
                         [](const ConstraintEntry& entry) { return static_cast<PetscInt>(entry.master); });
  masters_ =
      std::make_shared<Owned<PetscSF>>(make_star_forest(space.communicator(), space.owned_size(), masters));
  std::map<int, double> values;
  for (const auto& [dof, value] : std::exchange(fixed_, {})) values[dof] = value;
  for (const ConstraintEntry& entry : entries_) values.erase(entry.dof);
  for (const auto& [dof, value] : values) fixed_.push_back({dof, value});
}

std::vector<double> Constraints::at_masters(std::span<const double> vector) const {
  std::vector<double> values(entries_.size());
  if (masters_) roots_to_leaves(*masters_, vector.data(), values.data());
  return values;
}

void Constraints::add_masters(std::span<double> vector) const {
  const std::vector<double> values = at_masters(vector);
  for (int k = 0; k < count(entries_) && entries_[k].dof < count(vector); ++k)
    vector[entries_[k].dof] += entries_[k].weight * values[k];
}

void Constraints::impose(std::span<double> vector) const {
  clear(vector);
  for (const auto& [dof, value] : fixed_) {
    if (dof < count(vector)) vector[dof] = value;
  }
  add_masters(vector);
}

void Constraints::expand(std::span<double> vector) const {
  clear(vector);
  add_masters(vector);
}

void Constraints::add_to_masters(std::span<double> vector, int power) const {
  std::vector<double> shares(entries_.size());
  for (int k = 0; k < count(entries_) && entries_[k].dof < space_->owned_size(); ++k)
    shares[k] = (power == 2 ? entries_[k].weight : 1) * entries_[k].weight * vector[entries_[k].dof];
  if (masters_) leaves_to_roots(*masters_, shares.data(), vector.data(), MPI_SUM);
  clear(vector);
}

void Constraints::clear(std::span<double> vector) const {
  for (const auto& [dof, value] : fixed_) {
    if (dof < count(vector)) vector[dof] = 0;
  }
  for (const ConstraintEntry& entry : entries_) {
    if (entry.dof < count(vector)) vector[entry.dof] = 0;
  }
}

void Constraints::copy(std::span<const double> from, std::span<double> to) const {
  for (const auto& [dof, value] : fixed_) {
    if (dof < count(to)) to[dof] = from[dof];
  }
  for (const ConstraintEntry& entry : entries_) {
    if (entry.dof < count(to)) to[entry.dof] = from[entry.dof];
  }
}

std::vector<bool> Constraints::fixed_mask() const {
  std::vector<bool> result(space_->local_size());
  for (const auto& [dof, value] : fixed_) result[dof] = true;
  return result;
}

std::vector<bool> Constraints::mask() const {
  std::vector<bool> result = fixed_mask();
  for (const ConstraintEntry& entry : entries_) result[entry.dof] = true;
  return result;
}

bool Constraints::has_matrix_of(const Constraints& other) const {
  const bool fixes_same = std::ranges::equal(fixed_, other.fixed_, {}, &FixedValue::dof, &FixedValue::dof);
  return !space_->communicator().any(!fixes_same || entries_ != other.entries_);
}

}  // namespace lsfem::detail
