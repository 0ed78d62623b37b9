// PETSc's options that differ between the runs of a study: -pc_type, which may be a list, and -mat_view,
// whose file gets one matrix for each run.
#pragma once

#include <optional>

#include "base/petsc_options.hpp"
#include "study/result.hpp"

namespace lsfem::detail {

/// Changes PETSc's database, and restores it when the object ends.
class RunOptions : NonCopyable {
 public:
  /// `given` are the user's options for PETSc.
  RunOptions(PetscOptionValues given, bool is_transient);
  ~RunOptions();

  /// For the solves that follow. An empty name changes nothing.
  void use_preconditioner(const std::string& name);
  /// The user's options, as they hold for the present run.
  [[nodiscard]] const PetscOptionValues& values() const { return present_; }
  /// Does what -mat_view asks for, and keeps the matrices of earlier runs. Collective.
  void add_matrix(const Result& result);

 private:
  PetscOptionValues given_;
  PetscOptionValues present_;
  std::optional<std::string> viewer_;  // for the next matrix
  int matrices_ = 0;
};

}  // namespace lsfem::detail
