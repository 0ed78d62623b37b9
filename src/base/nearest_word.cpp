#include "base/nearest_word.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/text.hpp"

namespace lsfem::detail {
namespace {

/// Insertions, deletions, changes and swaps of neighbours that turn `a` into `b`.
int edit_distance(std::string_view a, std::string_view b) {
  std::vector<int> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<int> above = row;
  for (int i = 1; i <= count(a); ++i) {
    const std::vector<int> two_above = std::exchange(above, row);
    row[0] = i;
    for (int j = 1; j <= count(b); ++j) {
      row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], two_above[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::optional<std::string> nearest_word(std::string_view word, const std::vector<std::string>& candidates) {
  // Above any real name; the edit distance costs the product of the lengths.
  constexpr std::size_t longest_compared = 100;
  const std::string wanted = lower_case(word.substr(0, longest_compared));
  std::optional<std::string> nearest;
  // With more edits than one in so many letters, it is another word and no misspelling.
  constexpr int letters_per_edit = 3;
  int least = 1 + std::max(1, (count(wanted) + 1) / letters_per_edit);
  for (const std::string& candidate : candidates) {
    const int edits = edit_distance(wanted, lower_case(candidate.substr(0, longest_compared)));
    if (edits >= least || edits >= count(wanted)) continue;
    least = edits;
    nearest = candidate;
  }
  return nearest;
}

}  // namespace lsfem::detail
