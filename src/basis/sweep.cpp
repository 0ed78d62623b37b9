#include "basis/sweep.hpp"

#include "basis/flop_count.hpp"
#include "basis/read_ahead.hpp"

#include <algorithm>
#include <utility>

namespace lsfem::detail {
namespace {

// Sizes with unrolled kernels: a line should fit in the SIMD registers, and each size adds code.
constexpr int largest_fixed = 10;
constexpr int widest_gap = 1;  // between rows and columns
// Sums that the general kernel keeps at once: enough to overlap, and few enough for the registers.
constexpr int row_block = lanes == 8 ? 16 : 8;

template <int N, class Action>
void for_each_constant(const Action& action) {
  [&]<int... K>(std::integer_sequence<int, K...>) { (action(std::integral_constant<int, K>()), ...); }
  (std::make_integer_sequence<int, N>());
}

/// So many rows of a matrix, which is stored by rows, times a line.
template <int Rows, bool Add>
void multiply_rows(const double* __restrict matrix, int columns, std::ptrdiff_t stride,
                   const Pack* __restrict in, Pack* __restrict out) {
  std::array<Pack, Rows> sums{};
  for (int l = 0; l < columns; ++l) {
    const Pack value = in[l * stride];
#pragma GCC unroll 16
    for (int i = 0; i < Rows; ++i) sums[i] += matrix[i * columns + l] * value;
  }
#pragma GCC unroll 16
  for (int i = 0; i < Rows; ++i) out[i * stride] = Add ? out[i * stride] + sums[i] : sums[i];
}

}  // namespace

template <int Rows, int Columns, bool Add>
void Sweep::fixed_size(const Sweep& sweep, const Pack* __restrict in, Pack* __restrict out) {
  const double* __restrict matrix = sweep.by_rows_.data();
  const std::ptrdiff_t stride = sweep.before_;
  sweep_flops += stride * sweep.after_ * 2 * Rows * Columns;
  ReadAhead ahead = read_ahead;
  for (int k = sweep.after_; k > 0; --k, in += Columns * stride, out += Rows * stride) {
    for (int j = 0; j < stride; ++j) {
      ahead.fetch<(Rows + 1) / 2>();
      std::array<Pack, Columns> line;
#pragma GCC unroll 16
      for (int l = 0; l < Columns; ++l) line[l] = in[l * stride + j];
#pragma GCC unroll 16
      for (int i = 0; i < Rows; ++i) {
        Pack sum = matrix[i * Columns] * line[0];
        if constexpr (Add) sum += out[i * stride + j];
#pragma GCC unroll 16
        for (int l = 1; l < Columns; ++l) sum += matrix[i * Columns + l] * line[l];
        out[i * stride + j] = sum;
      }
    }
  }
  read_ahead = ahead;
}

template <bool Add>
void Sweep::any_size(const Sweep& sweep, const Pack* __restrict in, Pack* __restrict out) {
  const std::ptrdiff_t stride = sweep.before_;
  const int rows = sweep.rows_;
  const int columns = sweep.columns_;
  sweep_flops += stride * sweep.after_ * 2 * rows * columns;
  static constexpr auto kernels = []<int... K>(std::integer_sequence<int, K...>) {
    return std::array{multiply_rows<K + 1, Add>...};
  }
  (std::make_integer_sequence<int, row_block>());
  for (int k = sweep.after_; k > 0; --k, in += columns * stride, out += rows * stride) {
    for (int j = 0; j < stride; ++j) {
      for (int first = 0; first < rows; first += row_block) {
        read_ahead.fetch<4>();
        kernels[std::min(row_block, rows - first) - 1](&sweep.by_rows_(0, first), columns, stride, in + j,
                                                       out + first * stride + j);
      }
    }
  }
}

Sweep::Sweep(const Matrix& matrix, int before, int after)
    : rows_(static_cast<int>(matrix.rows())),
      columns_(static_cast<int>(matrix.cols())),
      before_(before),
      after_(after),
      by_rows_(Matrix::Zero(columns_, (rows_ + row_block - 1) / row_block * row_block)),
      set_(any_size<false>),
      add_(any_size<true>) {
  by_rows_.leftCols(rows_) = matrix.transpose();
  for_each_constant<largest_fixed>([&](auto r) {
    for_each_constant<2 * widest_gap + 1>([&](auto gap) {
      constexpr int rows = decltype(r)::value + 1;
      constexpr int columns = std::max(1, rows + decltype(gap)::value - widest_gap);
      if (rows != rows_ || columns != columns_) return;
      set_ = fixed_size<rows, columns, false>;
      add_ = fixed_size<rows, columns, true>;
    });
  });
}

Sweep Sweep::transposed() const { return {by_rows_.leftCols(rows_), before_, after_}; }

}  // namespace lsfem::detail
