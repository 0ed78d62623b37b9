#pragma once

#include <string>
#include <vector>

namespace lsfem {

/// What tells one problem driver from another.
struct Driver {
  /// Each kind of equation includes those before it.
  enum class Kind { fit, diffusion, linear, nonlinear };

  [[nodiscard]] bool is_nonlinear() const { return kind == Kind::nonlinear; }

  std::string name;
  std::string equation;
  Kind kind;
  std::vector<std::string> example;  // the options of the problem that is solved when none is given
};

/// A driver's whole `main`: starts PETSc, solves what the options ask for, reports, and returns the exit
/// status.
int run_driver(const Driver& driver, int argument_count, char** arguments);

}  // namespace lsfem
