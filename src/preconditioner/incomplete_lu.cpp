#include "preconditioner/incomplete_lu.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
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

bool is_kept(double entry) { return std::abs(entry) > policy::drop_tolerance; }

}  // namespace

/// The row that is being eliminated, with its fill. Most of that stays small, so a column is queued only once
/// its entry is large. No processor can predict which do, so the inner loops have no branches.
class IncompleteLu::Row {
 public:
  explicit Row(int size) : values_(size) {}

  /// Adds a multiple of some entries to row i.
  void add(int i, double factor, std::span<const Entry> entries) {
    if (touched_ + entries.size() > columns_.size()) {
      columns_.resize(2 * (touched_ + entries.size()));
      queue_.resize(columns_.size());
      kept_.resize(columns_.size());
    }
    std::size_t touched = touched_;
    std::size_t queued = queued_;
    for (const auto [j, entry] : entries) {
      const double before = values_[j];
      const double after = values_[j] = before + factor * entry;
      columns_[touched++] = queue_[queued] = j;
      queued +=
          static_cast<int>(j < i) & static_cast<int>(is_kept(after)) & static_cast<int>(!is_kept(before));
    }
    touched_ = touched;
    queued_ = queued;
  }

  /// The first column before the diagonal whose entry is large, or -1.
  int next_column() {
    while (queued_ > 0) {
      std::uint64_t least = ~std::uint64_t{0};  // a column, and its place in the queue
      for (std::size_t n = 0; n < queued_; ++n)
        least = std::min(least, static_cast<std::uint64_t>(queue_[n]) << 32U | n);
      const int column = std::exchange(queue_[static_cast<std::uint32_t>(least)], queue_[--queued_]);
      if (is_kept(values_[column])) return column;
    }
    return -1;
  }

  double take(int column) { return std::exchange(values_[column], 0); }

  /// Empties the row. Returns its large entries, and the weighted sum of the others that are positive.
  std::pair<std::span<const Entry>, double> take_rest(const std::vector<double>& weights) {
    std::size_t kept = 0;
    double dropped = 0;
    for (const int j : std::span(columns_).first(std::exchange(touched_, 0))) {
      const double value = take(j);
      kept_[kept] = {j, static_cast<float>(value)};
      const int is_large = static_cast<int>(is_kept(value));
      kept += is_large;
      dropped += (1 - is_large) * (value + std::abs(value)) * weights[j];
    }
    return {std::span(kept_).first(kept), dropped / 2};
  }

 private:
  std::vector<double> values_;
  std::vector<int> columns_;  // that have been touched, many of them more than once
  std::vector<int> queue_;
  std::vector<Entry> kept_;
  std::size_t touched_ = 0;
  std::size_t queued_ = 0;
};

IncompleteLu::IncompleteLu(Mat matrix) {
  Mat block = nullptr;
  MatInfo info;
  check(MatGetDiagonalBlock(matrix, &block));
  check(MatGetInfo(block, MAT_LOCAL, &info));
  order_ = banded_order(block);
  const int size = count(order_);
  std::vector<int> place(size);
  std::vector<double> roots(size);  // |a_ii|^(1/2)
  Owned<Vec> diagonal;
  check(MatCreateVecs(block, diagonal.out(), nullptr));
  check(MatGetDiagonal(block, diagonal));
  const Entries<const double> diagonal_entries(diagonal);
  for (int i = 0; i < size; ++i) {
    place[order_[i]] = i;
    roots[i] = std::sqrt(std::abs(diagonal_entries[order_[i]]));
    scales_.push_back(1 / roots[i]);
  }
  for (Triangle* triangle : {&lower_, &upper_})
    triangle->entries.reserve(static_cast<std::size_t>(info.nz_used));
  work_.resize(size);
  Row row(size);
  std::vector<Entry> given;
  for (int i = 0; i < size; ++i) {
    PetscInt length = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    check(MatGetRow(block, order_[i], &length, &columns, &values));
    given.resize(length);
    for (int n = 0; n < length; ++n) {
      const int j = place[columns[n]];
      given[n] = {j, static_cast<float>(values[n] * scales_[i] * scales_[j])};
    }
    check(MatRestoreRow(block, order_[i], &length, &columns, &values));
    row.add(i, 1, given);
    for (int k = row.next_column(); k >= 0; k = row.next_column()) {
      const double factor = row.take(k);
      lower_.entries.push_back({k, static_cast<float>(factor)});
      row.add(i, -factor, upper_.row(k));
    }
    const double pivot = row.take(i);
    const auto [kept, dropped] = row.take_rest(roots);
    inverse_pivots_.push_back(1 / (pivot + std::copysign(policy::kept_fill * dropped / roots[i], pivot)));
    for (const auto [j, value] : kept)
      upper_.entries.push_back({j, value * static_cast<float>(inverse_pivots_[i])});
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
