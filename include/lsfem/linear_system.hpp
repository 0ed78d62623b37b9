// The matrix and right side of a discretised system, for your own solvers and eigensolvers.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "lsfem/solution.hpp"

namespace lsfem::detail {
struct LinearSystemState;
}

#pragma GCC visibility push(default)
namespace lsfem {

/// The equations A x = b for the free dofs x of a steady problem. Fixed dofs and hanging nodes are
/// eliminated. Of a nonlinear problem they are those of a Newton step from its solution, with the next
/// iterate as x.
///
/// Each rank has its own rows, which follow those of the lower ranks. Arrays and indices are for those rows
/// alone; only columns are numbered over all ranks. It never changes, and copies share it.
class LinearSystem {
 public:
  /// Compressed rows: row k has the entries from `row_starts[k]` up to `row_starts[k + 1]`, by ascending
  /// column. The arrays last as long as the linear system.
  struct Matrix {
    std::span<const long long> row_starts;
    std::span<const long long> columns;
    std::span<const double> values;
  };

  [[nodiscard]] Matrix matrix() const;
  [[nodiscard]] std::span<const double> right_side() const;
  /// The number of free dofs on all ranks, and on the lower ranks.
  [[nodiscard]] long long size() const;
  [[nodiscard]] long long first_row() const;

  /// The rows of a field, or of one component of a vector in H1, such as "velocity[0]". A dof of a field in
  /// H1 is its value at the node, unless the basis is one of splines.
  [[nodiscard]] std::vector<long long> dofs(const std::string& name) const;
  /// The node of each row. Throws for splines, which have none.
  [[nodiscard]] std::span<const Point> points() const;

  /// The fields with these values at the free dofs, and the problem's data at the fixed ones. The values need
  /// not solve the equations: the estimate is theirs, and none of the checks of a solve is made. Collective.
  [[nodiscard]] Solution solution(std::span<const double> values) const;

 private:
  friend detail::Access;
  LinearSystem() = default;
  std::shared_ptr<const detail::LinearSystemState> state_;
};

}  // namespace lsfem
#pragma GCC visibility pop
