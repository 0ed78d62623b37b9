// The direct solver. Static condensation turns each cell's matrix [A B; C D] into the Schur complement
// D - C A^-1 B on the skeleton, whose assembled system MUMPS factorises.
#pragma once

#include <vector>

#include "operator/jacobian.hpp"
#include "preconditioner/preconditioner.hpp"
#include "space/assembler.hpp"

namespace lsfem::detail {

/// Options for the solve on the skeleton have the prefix -condensed_. If the matrix
/// is singular, corrections are not finite, or do not shrink when they are repeated.
class StaticCondensation : public Preconditioner {
 public:
  /// The diagonal is raised by the fraction `shift`, which keeps a definite matrix so under rounding.
  explicit StaticCondensation(const Jacobian& jacobian, double shift = 0);

  /// A rough estimate of the bytes that all ranks together will need. Collective.
  static double memory_needed(const Space& space, bool symmetric);

  [[nodiscard]] std::string name() const override;
  void update() override;
  void apply(std::span<const double> residual, std::span<double> correction) override;

 private:
  /// Of a cell matrix [A B; C D], whose first rows and columns are the interior's.
  struct Elimination {
    DenseLu interior;  // A
    Matrix extension;  // A^-1 B
    Matrix coupling;   // C; left empty if it is B^T
  };

  /// Positions in a cell's basis.
  struct Split {
    std::vector<int> interior;
    std::vector<int> skeleton;
  };

  static Split split(const Space& space, CellKind kind);
  [[nodiscard]] std::vector<bool> skeleton_mask() const;
  void factorise();

  const Jacobian& jacobian_;
  const Space& space_;
  double shift_;
  bool symmetric_;
  std::map<CellKind, Split> splits_;
  SparseSystem skeleton_;
  std::vector<Elimination> cells_;
};

}  // namespace lsfem::detail
