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

IncompleteLu::IncompleteLu(Mat matrix) {
  Mat block = nullptr;
  check(MatGetDiagonalBlock(matrix, &block));
  order_ = banded_order(block);
  const int size = count(order_);
  std::vector<int> place(size);
  for (int i = 0; i < size; ++i) place[order_[i]] = i;
  std::vector<double> scale(size);  // |a_ii|^(1/2)
  for (int i = 0; i < size; ++i) {
    const PetscInt row = order_[i];
    check(MatGetValues(block, 1, &row, 1, &row, &scale[i]));
    scale[i] = std::sqrt(std::abs(scale[i]));
  }
  work_.resize(size);  // the row at hand, with its fill
  std::vector<int> last_row_with(size, -1);
  std::priority_queue<int, std::vector<int>, std::greater<>> below;
  std::vector<int> above;
  for (int i = 0; i < size; ++i) {
    const auto entry = [&](int j) -> double& {
      if (std::exchange(last_row_with[j], i) == i) return work_[j];
      if (j < i) below.push(j);
      if (j > i) above.push_back(j);
      return work_[j] = 0;
    };
    double dropped = 0;
    const auto keeps = [&](int j, Triangle& triangle) {
      const bool large = std::abs(work_[j]) > policy::drop_tolerance * scale[i] * scale[j];
      dropped += large ? 0 : std::max(0.0, work_[j]);
      if (large) triangle.columns.push_back(j);
      if (large) triangle.values.push_back(work_[j]);
      return large;
    };
    PetscInt entries = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    check(MatGetRow(block, order_[i], &entries, &columns, &values));
    for (int n = 0; n < entries; ++n) entry(place[columns[n]]) = values[n];
    check(MatRestoreRow(block, order_[i], &entries, &columns, &values));
    while (!below.empty()) {
      const int k = below.top();
      below.pop();
      if (!keeps(k, lower_)) continue;
      for (std::size_t n = upper_.begins[k]; n < upper_.begins[k + 1]; ++n)
        entry(upper_.columns[n]) -= lower_.values.back() * upper_.values[n];
    }
    for (const int k : above) keeps(k, upper_);
    above.clear();
    const double pivot = entry(i) + std::copysign(policy::kept_fill * dropped, entry(i));
    inverse_pivots_.push_back(1 / pivot);
    for (double& value : std::span(upper_.values).subspan(upper_.begins[i])) value *= inverse_pivots_[i];
    lower_.begins.push_back(lower_.columns.size());
    upper_.begins.push_back(upper_.columns.size());
  }
}

double IncompleteLu::Triangle::times(int i, const std::vector<double>& x) const {
  double sum = 0;
  for (std::size_t n = begins[i]; n < begins[i + 1]; ++n) sum += values[n] * x[columns[n]];
  return sum;
}

void IncompleteLu::solve(std::span<const double> right, std::span<double> solution) {
  for (int i = 0; i < count(order_); ++i)
    work_[i] = (right[order_[i]] - lower_.times(i, work_)) * inverse_pivots_[i];
  for (int i = count(order_) - 1; i >= 0; --i) solution[order_[i]] = work_[i] -= upper_.times(i, work_);
  check(
      PetscLogFlops(2.0 * static_cast<double>(lower_.values.size() + upper_.values.size() + order_.size())));
}

}  // namespace lsfem::detail
