// Solves the patches' models for the values on their interfaces, sum_p R_p^T S_p R_p u = g, by CG with the
// balancing Neumann-Neumann preconditioner:
//     y = sum_p R_p^T D_p S_p^-1 D_p R_p r,    z = y + Z (Z^T S Z)^-1 Z^T (r - S y).
// The weights D_p add up to 1, and favour the stiffer patch, so that jumps between patches do not matter. Z
// has the column R_p^T D_p 1 for each patch. The iterations grow as the logarithm of the functions along a
// patch.
#pragma once

#include <memory>
#include <vector>

#include "base/non_copyable.hpp"
#include "preconditioner/patch_modes.hpp"

namespace lsfem::detail {

/// Each patch is worked on by one rank. Vectors hold the traces of this rank's patches in turn. Everything
/// here is collective.
class InterfaceSolver : NonCopyable {
 public:
  struct Patch {
    int number;
    const PatchModes* modes;
    std::vector<PetscInt> dofs;  // of each entry of its trace, among all ranks' own dofs; -1 if it is fixed
  };

  InterfaceSolver(const Space& space, std::vector<Patch> patches);
  ~InterfaceSolver();

  /// The traces for the patches' `loads` and the entries of `residual` on the interfaces. Adds them to
  /// `correction` too.
  Vector solve(const Vector& loads, std::span<const double> residual, double tolerance,
               std::span<double> correction);

 private:
  /// The columns of Z that do not vanish on a patch, and S_p times them.
  struct CoarseFunctions {
    std::vector<int> numbers;
    Matrix values;
    Matrix loads;
  };
  struct CoarseFactors;

  [[nodiscard]] auto part(auto& vector, int patch) const {
    return vector.segment(begin_[patch], begin_[patch + 1] - begin_[patch]);
  }
  /// Gives each entry the sum over all copies of its dof, or 0 if that is fixed.
  Vector sum_copies(const Vector& vector);
  void find_coarse_functions();
  void factorise_coarse_matrix();
  void correct_coarsely(const Vector& residual, Vector& trace) const;
  Vector product(const Vector& trace);
  Vector precondition(const Vector& residual);

  Communicator communicator_;
  int all_patches_;
  std::vector<Patch> patches_;
  std::vector<int> begin_ = {0};
  Owned<PetscSF> copies_;
  std::vector<double> sums_;
  Vector weights_;
  std::vector<CoarseFunctions> coarse_;
  std::unique_ptr<CoarseFactors> factors_;
};

}  // namespace lsfem::detail
