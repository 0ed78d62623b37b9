// Union-find with path halving, for connected components such as the pieces of a mesh.
#pragma once

#include <algorithm>
#include <numeric>
#include <unordered_map>
#include <vector>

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

 private:
  std::unordered_map<GlobalIndex, GlobalIndex> links_;
};

/// The same for the numbers from 0 up to a size, in an array.
class LocalSets {
 public:
  explicit LocalSets(int size) : links_(size) { std::iota(links_.begin(), links_.end(), 0); }

  void join(int a, int b) {
    const auto [low, high] = std::minmax({root(a), root(b)});
    links_[high] = low;
  }

  /// Gives each number the least label in its set, and returns whether any has changed.
  bool spread_least(std::vector<double>& labels) {
    const std::vector<double> before = labels;
    for (int k = 0; k < count(links_); ++k) labels[root(k)] = std::min(labels[root(k)], labels[k]);
    for (int k = 0; k < count(links_); ++k) labels[k] = labels[root(k)];
    return labels != before;
  }

  /// For each number, that of its set. Sets are counted from 0, in the order of their least members.
  std::vector<int> set_numbers() {
    std::vector<int> numbers(links_.size());
    for (int k = 0, next = 0; k < count(links_); ++k) numbers[k] = root(k) == k ? next++ : numbers[root(k)];
    return numbers;
  }

 private:
  int root(int number) {
    while (links_[number] != number) number = links_[number] = links_[links_[number]];
    return number;
  }

  std::vector<int> links_;
};

}  // namespace lsfem::detail
