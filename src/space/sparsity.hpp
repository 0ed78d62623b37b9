// Which of a rank's dofs are coupled in a sparse matrix, through its cells and contacts.
#pragma once

#include "space/assembler.hpp"

namespace lsfem::detail {

/// Lists of indices, end to end.
struct IndexLists {
  [[nodiscard]] int size() const { return count(begins) - 1; }
  [[nodiscard]] std::span<const int> operator[](int k) const {
    return {items.data() + begins[k], items.data() + begins[k + 1]};
  }
  /// Makes a list of the items that were added since the last.
  void close() { begins.push_back(items.size()); }
  /// For each index below `end`, the lists that have it, in ascending order.
  [[nodiscard]] IndexLists transposed(int end) const;

  std::vector<std::size_t> begins = {0};
  std::vector<int> items;
};

/// On the local dofs, with the ghosts, that are in a subset or dependent. Nothing here is collective.
class Sparsity {
 public:
  Sparsity(const DofSubset& subset, const CellParts& parts);

  /// The sets of dofs that are coupled: those of each cell or of its parts, and then of each side of a
  /// contact.
  [[nodiscard]] const IndexLists& cliques() const { return cliques_; }
  [[nodiscard]] bool is_in_one_clique(int dof) const { return cliques_of_[dof].size() == 1; }
  /// In no order, and valid until the next call. Each dof may be asked about once.
  std::span<const int> coupled_to(int dof);

 private:
  IndexLists cliques_;
  IndexLists cliques_of_;      // each dof
  std::vector<int> last_met_;  // for each dof, the last one that was found coupled to it
  std::vector<int> coupled_;
};

}  // namespace lsfem::detail
