#include "space/sparsity.hpp"

#include <numeric>

namespace lsfem::detail {

// A counting sort.
IndexLists IndexLists::transposed(int end) const {
  IndexLists result{std::vector<std::size_t>(end + 1), std::vector<int>(items.size())};
  for (const int item : items) ++result.begins[item + 1];
  std::partial_sum(result.begins.begin(), result.begins.end(), result.begins.begin());
  std::vector<std::size_t> next = result.begins;
  for (int k = 0; k < size(); ++k) {
    for (const int item : (*this)[k]) result.items[next[item]++] = k;
  }
  return result;
}

Sparsity::Sparsity(const DofSubset& subset, const CellParts& parts)
    : last_met_(subset.space().local_size(), -1), coupled_(last_met_.size() + 1) {
  const Space& space = subset.space();
  const auto add = [&](int dof) {
    if (subset.number(dof) >= 0 || subset.is_dependent(dof)) cliques_.items.push_back(dof);
  };
  for (int c = 0; c < count(space.mesh().cells); ++c) {
    const std::span<const int> dofs = space.cell_dofs(c);
    const auto of_cell = parts.find(space.mesh().cells[c].kind());
    if (of_cell == parts.end()) {
      for (const int dof : dofs) add(dof);
      cliques_.close();
      continue;
    }
    for (const std::vector<int>& part : of_cell->second) {
      for (const int function : part) add(dofs[function]);
      cliques_.close();
    }
  }
  for (const auto& entry : space.twins()) {
    for (const int dof : space.contact_dofs(entry.first)) add(dof);
    cliques_.close();
  }
  cliques_of_ = cliques_.transposed(space.local_size());
}

// Without a branch, for no processor can predict which dofs are new.
std::span<const int> Sparsity::coupled_to(int dof) {
  std::size_t size = 0;
  for (const int clique : cliques_of_[dof]) {
    for (const int other : cliques_[clique]) {
      coupled_[size] = other;
      size += static_cast<std::size_t>(std::exchange(last_met_[other], dof) != dof);
    }
  }
  return std::span(coupled_).first(size);
}

}  // namespace lsfem::detail
