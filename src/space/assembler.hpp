#pragma once

#include <petscksp.h>

#include <functional>
#include <vector>

#include "space/space.hpp"

namespace lsfem::detail {

/// Some of a space's unknowns, numbered on from rank to rank without gaps.
class DofSubset {
 public:
  /// `chosen` is asked about this rank's own unknowns. Collective.
  DofSubset(const Space& space, const std::function<bool(int)>& chosen);

  [[nodiscard]] const Space& space() const { return space_; }
  /// The global number of a local unknown, or -1 if it is not chosen.
  [[nodiscard]] PetscInt number(int unknown) const { return numbers_[unknown]; }
  /// This rank's own chosen unknowns.
  [[nodiscard]] const std::vector<int>& owned() const { return owned_; }
  [[nodiscard]] GlobalIndex global_size() const { return global_size_; }

  [[nodiscard]] Owned<Vec> make_vector() const {
    return detail::make_vector(space_.communicator(), count(owned_));
  }
  void pick(std::span<const double> all, Vec part) const;
  /// Leaves the entries of `all` that are not chosen, and the copies, as they are.
  void place(Vec part, std::span<double> all) const;

 private:
  const Space& space_;
  std::vector<PetscInt> numbers_;
  std::vector<int> owned_;
  GlobalIndex global_size_;
};

/// A sparse matrix on a subset, with room for the couplings within each cell. With `upper_half`, it
/// is symmetric and stores no more. PETSc options reach it through `prefix`. Collective.
Owned<Mat> make_matrix(const DofSubset& subset, const char* prefix, bool upper_half = false);

/// Adds a dense block whose rows and columns belong to these local unknowns. Those that are not in the
/// subset are left out.
void add_block(Mat matrix, const DofSubset& subset, std::span<const int> unknowns, const Matrix& block);

/// Collective.
void finish_assembly(Mat matrix);

/// Keeps the options that are meant for the user's system away from a matrix.
inline constexpr const char* internal_prefix = "internal_";

/// A KSP that reads no options, with MUMPS for factorisations. Collective, as are the next two.
Owned<KSP> make_internal_solver(Mat matrix, Mat preconditioner, KSPType method, PCType kind);
/// Of the preconditioned matrix of a solver by CG or GMRES, from below, after so many steps on noise.
double largest_eigenvalue(KSP solver, int steps);
/// Whether the solve converged.
bool solves(KSP solver, Vec right, Vec solution);

}  // namespace lsfem::detail
