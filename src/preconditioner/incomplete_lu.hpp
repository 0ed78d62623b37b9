// The smoother for convection: block Jacobi over the ranks, with a stabilised threshold ILU on each.
#pragma once

#include <petscmat.h>

#include <span>
#include <vector>

namespace lsfem::detail {

/// L D U of this rank's diagonal block, in reverse Cuthill-McKee order, without the entries below
/// drop_tolerance |a_ii a_jj|^(1/2). A share of the positive ones that are dropped from a row goes to its
/// pivot. An M-matrix has none; for others, the triangular solves could else grow exponentially along the
/// flow. PETSc's ILU has no threshold, and shifts all pivots alike, which spoils it on thin cells. Nothing
/// here is collective.
class IncompleteLu {
 public:
  explicit IncompleteLu(Mat matrix);

  /// The two may be one vector.
  void solve(std::span<const double> right, std::span<double> solution);

 private:
  /// The matrix is scaled to a unit diagonal, so single precision has the range for it in any units.
  struct Entry {
    int column;
    float value;
  };

  /// A triangle without its diagonal, by rows.
  struct Triangle {
    [[nodiscard]] std::span<const Entry> row(int i) const {
      return {entries.data() + begins[i], entries.data() + begins[i + 1]};
    }
    /// Row i times x.
    [[nodiscard]] double times(int i, const std::vector<double>& x) const;

    std::vector<std::size_t> begins = {0};
    std::vector<Entry> entries;
  };

  class Row;

  std::vector<int> order_;      // the matrix's row for each of the factors'
  std::vector<double> scales_;  // |a_ii|^(-1/2)
  Triangle lower_;              // L D
  Triangle upper_;              // U
  std::vector<double> inverse_pivots_;
  std::vector<double> work_;
};

}  // namespace lsfem::detail
