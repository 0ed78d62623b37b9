#include "preconditioner/incomplete_lu.hpp"

#include <algorithm>
#include <cmath>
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
  MatInfo info;
  check(MatGetDiagonalBlock(matrix, &block));
  check(MatGetInfo(block, MAT_LOCAL, &info));
  order_ = banded_order(block);
  const int size = count(order_);
  std::vector<int> place(size);
  for (int i = 0; i < size; ++i) place[order_[i]] = i;
  for (Triangle* triangle : {&lower_, &upper_}) {
    triangle->columns.reserve(static_cast<std::size_t>(info.nz_used) / 2);
    triangle->values.reserve(triangle->columns.capacity());
  }
  work_.resize(size);  // the row at hand, with its fill
  std::vector<int> pattern;
  for (int i = 0; i < size; ++i) {
    PetscInt entries = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    check(MatGetRow(block, order_[i], &entries, &columns, &values));
    pattern.clear();
    for (int n = 0; n < entries; ++n) work_[pattern.emplace_back(place[columns[n]])] = values[n];
    check(MatRestoreRow(block, order_[i], &entries, &columns, &values));
    std::ranges::sort(pattern);
    const std::size_t first = lower_.columns.size();
    for (const int k : pattern) {
      if (k >= i) break;
      const double factor = work_[k];
      if (factor == 0) continue;
      lower_.columns.push_back(k);
      lower_.values.push_back(factor);
      for (std::size_t n = upper_.begins[k]; n < upper_.begins[k + 1]; ++n)
        work_[upper_.columns[n]] -= factor * upper_.values[n];
    }
    double pivot = work_[i];
    for (const int k : pattern) {
      const double value = std::exchange(work_[k], 0);
      if (k <= i || value == 0) continue;
      upper_.columns.push_back(k);
      upper_.values.push_back(value);
    }
    double dropped = 0;  // what is left in work_ is fill
    for (const int k : std::span(lower_.columns).subspan(first)) {
      for (std::size_t n = upper_.begins[k]; n < upper_.begins[k + 1]; ++n)
        dropped += std::max(0.0, std::exchange(work_[upper_.columns[n]], 0));
    }
    pivot += std::copysign(policy::kept_fill * dropped, pivot);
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
}

}  // namespace lsfem::detail
