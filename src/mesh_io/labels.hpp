// Markers for cells and facets. Physical groups may overlap, yet each cell or facet carries one integer.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "base/error.hpp"
#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// Numbers the combinations of groups that occur. Label 0 is the empty one.
class Labels {
 public:
  /// Far above what real meshes have; each label keeps its whole set of groups.
  static constexpr int most_overlaps = 100;

  /// The label of `label`'s groups together with `more`.
  int with(int label, const std::vector<int>& more) {
    const auto [known, is_new_case] = unions_.try_emplace({label, more});
    if (!is_new_case) return known->second;
    std::set<int> numbers = sets_[label];
    numbers.insert(more.begin(), more.end());
    if (count(numbers) > most_overlaps)
      throw input_error("a cell or facet is in more than {} groups", most_overlaps);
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
    if (count(labels_of_number) > most_groups)
      throw input_error("there are more than {} regions or boundaries; join them in physical groups",
                        most_groups);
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
