#pragma once

#include <map>
#include <set>
#include <vector>

#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// Numbers the combinations of groups that occur. Label 0 is the empty one.
class Labels {
 public:
  /// The label of `label`'s groups together with `more`.
  int with(int label, const std::vector<int>& more) {
    const auto [known, is_new_case] = unions_.try_emplace({label, more});
    if (!is_new_case) return known->second;
    std::set<int> numbers = sets_[label];
    numbers.insert(more.begin(), more.end());
    const auto [entry, is_new] = labels_.try_emplace(numbers, count(sets_));
    if (is_new) sets_.push_back(numbers);
    return known->second = entry->second;
  }

  /// Without names, by ascending number.
  [[nodiscard]] std::vector<Group> groups() const {
    std::map<int, std::vector<int>> labels_of_number;
    for (int label = 0; label < count(sets_); ++label) {
      for (const int number : sets_[label]) labels_of_number[number].push_back(label);
    }
    std::vector<Group> result;
    result.reserve(labels_of_number.size());
    for (const auto& [number, labels] : labels_of_number) result.push_back({"", number, labels});
    return result;
  }

 private:
  std::vector<std::set<int>> sets_ = {{}};
  std::map<std::set<int>, int> labels_ = {{{}, 0}};
  std::map<std::pair<int, std::vector<int>>, int> unions_;
};

}  // namespace lsfem::detail
