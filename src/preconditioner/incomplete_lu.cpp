#include "preconditioner/incomplete_lu.hpp"

#include <algorithm>
#include <cmath>
#include <queue>
#include <utility>

#include "base/petsc.hpp"
#include "preconditioner/policy.hpp"

namespace lsfem::detail {
namespace {

std::vector<int> banded_order(Mat block) {
  Owned<IS> rows;
  Owned<IS> columns;
  PetscInt size = 0;
  const PetscInt* indices = nullptr;
  check(MatGetLocalSize(block, &size, nullptr));
  if (size == 0) return {};
  check(MatGetOrdering(block, MATORDERINGRCM, rows.out(), columns.out()));
  check(ISGetIndices(rows, &indices));
  std::vector<int> order(indices, indices + size);
  check(ISRestoreIndices(rows, &indices));
  return order;
}

}  // namespace

// Row by row. Most of the fill stays small, so only a column whose entry has been large is queued.
IncompleteLu::IncompleteLu(Mat matrix) {
  Mat block = nullptr;
  MatInfo info;
  check(MatGetDiagonalBlock(matrix, &block));
  check(MatGetInfo(block, MAT_LOCAL, &info));
  order_ = banded_order(block);
  const int size = count(order_);
  std::vector<int> place(size);
  std::vector<double> roots(size);  // |a_ii|^(1/2)
  for (int i = 0; i < size; ++i) {
    const PetscInt row = order_[i];
    place[row] = i;
    check(MatGetValues(block, 1, &row, 1, &row, &roots[i]));
    roots[i] = std::sqrt(std::abs(roots[i]));
    scales_.push_back(1 / roots[i]);
  }
  for (Triangle* triangle : {&lower_, &upper_})
    triangle->entries.reserve(static_cast<std::size_t>(info.nz_used));
  work_.resize(size);  // the row at hand, with its fill
  std::vector<int> filled(size + 1);
  std::vector<int> last_row_with(size, -1);
  std::vector<int> last_row_queuing(size, -1);
  std::priority_queue<int, std::vector<int>, std::greater<>> below;
  for (int i = 0; i < size; ++i) {
    int length = 0;
    const auto is_large = [&](int j) { return std::abs(work_[j]) > policy::drop_tolerance; };
    const auto add = [&](int j, double value) {
      filled[length] = j;
      length += static_cast<int>(std::exchange(last_row_with[j], i) != i);
      work_[j] += value;
      // One branch, and a rare one.
      if ((static_cast<int>(is_large(j)) & static_cast<int>(j < i) &
           static_cast<int>(last_row_queuing[j] != i)) == 0)
        return;
      last_row_queuing[j] = i;
      below.push(j);
    };
    PetscInt entries = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    check(MatGetRow(block, order_[i], &entries, &columns, &values));
    for (int n = 0; n < entries; ++n)
      add(place[columns[n]], values[n] * scales_[i] * scales_[place[columns[n]]]);
    check(MatRestoreRow(block, order_[i], &entries, &columns, &values));
    while (!below.empty()) {
      const int k = below.top();
      below.pop();
      if (!is_large(k)) continue;
      const double factor = std::exchange(work_[k], 0);
      lower_.entries.push_back({k, static_cast<float>(factor)});
      for (const auto& [j, value] : upper_.row(k)) add(j, -factor * value);
    }
    const double diagonal = std::exchange(work_[i], 0);
    double dropped = 0;
    for (const int j : std::span(filled).first(length)) {
      if (is_large(j)) upper_.entries.push_back({j, static_cast<float>(std::exchange(work_[j], 0))});
      dropped += (work_[j] + std::abs(work_[j])) / 2 * roots[j];
      work_[j] = 0;
    }
    inverse_pivots_.push_back(1 /
                              (diagonal + std::copysign(policy::kept_fill * dropped / roots[i], diagonal)));
    for (Entry& entry : std::span(upper_.entries).subspan(upper_.begins[i]))
      entry.value *= static_cast<float>(inverse_pivots_[i]);
    lower_.begins.push_back(lower_.entries.size());
    upper_.begins.push_back(upper_.entries.size());
  }
}

double IncompleteLu::Triangle::times(int i, const std::vector<double>& x) const {
  double sum = 0;
  for (const auto& [j, value] : row(i)) sum += value * x[j];
  return sum;
}

void IncompleteLu::solve(std::span<const double> right, std::span<double> solution) {
  for (int i = 0; i < count(order_); ++i)
    work_[i] = (scales_[i] * right[order_[i]] - lower_.times(i, work_)) * inverse_pivots_[i];
  for (int i = count(order_) - 1; i >= 0; --i)
    solution[order_[i]] = scales_[i] * (work_[i] -= upper_.times(i, work_));
  check(PetscLogFlops(2.0 *
                      static_cast<double>(lower_.entries.size() + upper_.entries.size() + order_.size())));
}

}  // namespace lsfem::detail
