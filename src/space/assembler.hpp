// Sparse matrices on some of a space's dofs: numbering, preallocation, assembly from dense blocks, and the
// KSPs that solve with them.
#pragma once

#include <petscksp.h>

#include <functional>
#include <vector>

#include "space/constraints.hpp"

namespace lsfem::detail {

/// Some of a space's dofs, numbered on from rank to rank without gaps.
class DofSubset {
 public:
  /// `chosen` is asked about this rank's own dofs. With `constraints`, the rows and columns of dependent
  /// dofs go to their masters, as in P^T A P. Collective.
  DofSubset(const Space& space, const std::function<bool(int)>& chosen,
            const Constraints* constraints = nullptr);

  /// All the dofs of the first block.
  static DofSubset first_block(const Space& space, const Constraints* constraints = nullptr);
  /// The `candidates`, one flag for each dof, that are neither fixed nor dependent.
  static DofSubset free(const Space& space, const Constraints& constraints,
                        const std::vector<bool>& candidates);

  [[nodiscard]] const Space& space() const { return space_; }
  /// The global number of a local unknown, or -1 if it is not chosen.
  [[nodiscard]] PetscInt number(int unknown) const { return numbers_[unknown]; }
  /// This rank's own chosen unknowns.
  [[nodiscard]] const std::vector<int>& owned() const { return owned_; }
  [[nodiscard]] GlobalIndex global_size() const { return global_size_; }

  /// The entries of P whose masters are chosen and not fixed, with their numbers in the subset; by ascending
  /// dof.
  [[nodiscard]] const ConstraintEntries& entries() const { return entries_; }
  [[nodiscard]] bool has_dependent_dofs() const { return has_dependent_dofs_; }
  [[nodiscard]] bool is_dependent(int dof) const { return has_dependent_dofs_ && is_dependent_[dof]; }

  [[nodiscard]] Owned<Vec> make_vector() const {
    return detail::make_vector(space_.communicator(), count(owned_));
  }
  void pick(std::span<const double> all, Vec part) const;
  /// Leaves the entries of `all` that are not chosen, and the ghosts, as they are.
  void place(Vec part, std::span<double> all) const;

 private:
  const Space& space_;
  std::vector<PetscInt> numbers_;
  std::vector<int> owned_;
  GlobalIndex global_size_;
  bool has_dependent_dofs_;  // on any rank
  std::vector<bool> is_dependent_;
  ConstraintEntries entries_;
};

/// For the kinds of cell whose functions are not all coupled, the sets of those that are.
using CellParts = std::map<CellKind, std::vector<std::vector<int>>>;

/// A sparse matrix on a subset, with room for the couplings within cells and across contacts. With
/// `upper_half`, it is symmetric and stores no more. PETSc options reach it through `prefix`. Collective.
Owned<Mat> make_matrix(const DofSubset& subset, const char* prefix, bool upper_half = false,
                       const CellParts& parts = {});

/// Adds a dense block whose rows and columns belong to these local dofs. Those of a dependent dof go to its
/// masters, and those that are not in the subset are left out.
void add_block(Mat matrix, const DofSubset& subset, std::span<const int> dofs, const Matrix& block);

/// Collective.
void finish_assembly(Mat matrix);

/// A sparse matrix on a subset, with the solver that its owner gives it. Everything here is collective.
struct SparseSystem {
  SparseSystem(DofSubset subset, const char* prefix, bool upper_half = false, const CellParts& parts = {});

  /// Reads and writes the subset's entries alone; the two may be one vector.
  void solve(std::span<const double> right, std::span<double> solution) const;

  DofSubset rows;
  Owned<Mat> matrix;
  Owned<KSP> solver;

 private:
  Owned<Vec> right_;
  Owned<Vec> solution_;
};

/// Keeps the options that are meant for the user's system away from a matrix.
inline constexpr const char* internal_prefix = "internal_";

/// A KSP that reads no options, with MUMPS for factorisations. Collective, as are the next two.
Owned<KSP> make_internal_solver(Mat matrix, Mat preconditioner, KSPType method, PCType kind);
/// Of the preconditioned matrix of a solver by CG or GMRES, from below, after so many steps on noise.
double largest_eigenvalue(KSP solver, int steps);
/// Whether the solve converged.
bool solves(KSP solver, Vec right, Vec solution);

}  // namespace lsfem::detail
