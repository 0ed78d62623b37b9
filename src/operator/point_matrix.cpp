#include "operator/point_matrix.hpp"

#include <algorithm>

namespace lsfem::detail {

PointMatrix PointMatrix::from(const std::vector<Coefficient>& coefficients, std::span<const Column> columns,
                              int points) {
  PointMatrix matrix;
  std::vector<std::span<const Pack>> kept;
  std::vector<int> offsets = {0};
  for (int k = 0; k < count(coefficients); ++k) {
    const std::span own(columns[k].data, columns[k].uniform ? 1 : points);
    if (std::ranges::all_of(own, is_zero)) continue;
    const auto is_same = [&](auto other) { return other.data() == own.data() && other.size() == own.size(); };
    const auto index = std::ranges::find_if(kept, is_same) - kept.begin();
    if (index == count(kept)) offsets.push_back(offsets.back() + count(kept.emplace_back(own)));
    matrix.terms.push_back({coefficients[k].row, coefficients[k].column, offsets[index], columns[k].uniform});
  }
  matrix.values.reserve(offsets.back());
  for (const auto& own : kept) matrix.values.insert(matrix.values.end(), own.begin(), own.end());
  return matrix;
}

bool PointMatrix::operator==(const PointMatrix& other) const {
  return terms == other.terms &&
         std::ranges::equal(std::as_bytes(std::span(values)), std::as_bytes(std::span(other.values)));
}

}  // namespace lsfem::detail
