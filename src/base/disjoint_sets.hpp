// Union-find with path halving, for connected components such as the pieces of a mesh.
#pragma once

#include <algorithm>
#include <unordered_map>

#include "base/numeric.hpp"

namespace lsfem::detail {

/// Sets of numbers that are joined step by step. A number that was never joined is a set of its own.
class DisjointSets {
 public:
  /// The least number in the set.
  GlobalIndex root(GlobalIndex number) {
    for (auto link = links_.find(number); link != links_.end(); link = links_.find(number)) {
      if (const auto next = links_.find(link->second); next != links_.end()) link->second = next->second;
      number = link->second;
    }
    return number;
  }

  void join(GlobalIndex a, GlobalIndex b) {
    const auto [low, high] = std::minmax({root(a), root(b)});
    if (low != high) links_[high] = low;
  }

  /// Numbers the sets from 0, in the order in which they are asked for.
  int index(GlobalIndex number) { return indices_.try_emplace(root(number), count(indices_)).first->second; }
  [[nodiscard]] int indices() const { return count(indices_); }

 private:
  std::unordered_map<GlobalIndex, GlobalIndex> links_;
  std::unordered_map<GlobalIndex, int> indices_;
};

}  // namespace lsfem::detail
