// The lowest eigenvalues of K x = lambda M x, for symmetric K and M, by SLEPc's Krylov-Schur method on K^-1
// M.
#pragma once

#include "solver/linear_solver.hpp"

namespace lsfem::detail {

/// Each mode is a field of the result.
inline constexpr int most_modes = 200;

/// The name of that field, for an index from 0.
inline std::string mode_name(int index) { return "mode_" + std::to_string(index + 1); }

struct Eigenpair {
  double value;
  LocalVector vector;
};

/// By ascending value, each as often as its multiplicity. The solver has K, which must be regular, and M has
/// the same constraints. -eps_* options apply. Collective.
std::vector<Eigenpair> lowest_eigenpairs(LinearSolver& stiffness, Jacobian& mass, int wanted);

/// SLEPc runs for as long as the object lives.
class Slepc : NonCopyable {
 public:
  Slepc();
  ~Slepc();

 private:
  PetscBool was_running_ = PETSC_FALSE;
};

}  // namespace lsfem::detail
