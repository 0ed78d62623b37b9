// Initialises and finalises MPI and PETSc, unless the host program has started them itself.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "base/non_copyable.hpp"
#include "base/parallel.hpp"

namespace lsfem::detail {

/// Keeps PETSc and MPI running, with communicators of our own. If it starts PETSc, that gets the arguments
/// and one BLAS thread per rank. All but the accessors is collective.
class Session : NonCopyable {
 public:
  /// A null communicator stands for all ranks, or for `PETSC_COMM_WORLD` if the host program has set that.
  explicit Session(std::vector<std::string> arguments, MPI_Comm communicator = MPI_COMM_NULL);
  ~Session();

  /// Ends what a session has started, although sessions are left. They can then only be destroyed.
  static void end_petsc();

  [[nodiscard]] Communicator communicator() const { return Communicator(work_); }
  [[nodiscard]] int rank() const { return rank_; }
  /// For a `FaultScope`; kept free of other messages.
  [[nodiscard]] MPI_Comm faults() const { return faults_; }

 private:
  class Petsc;

  static inline std::weak_ptr<Petsc> our_petsc_;  // NOLINT(readability-identifier-naming)

  std::shared_ptr<Petsc> petsc_;  // null if the program has started it
  MPI_Comm work_ = MPI_COMM_NULL;
  MPI_Comm faults_ = MPI_COMM_NULL;
  int rank_ = 0;  // still known when MPI has ended
};

}  // namespace lsfem::detail
