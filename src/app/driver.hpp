#pragma once

#include <string>
#include <vector>

namespace lsfem {

/// What tells one problem driver from another.
struct Driver {
  std::string name;
  std::string equation;
  bool has_convection_and_reaction = false;
  bool is_nonlinear = false;         // data may depend on u
  std::vector<std::string> example;  // the options of the problem that is solved when none is given
};

/// A driver's whole `main`: starts PETSc, solves what the options ask for, reports, and returns the exit
/// status.
int run_driver(const Driver& driver, int argument_count, char** arguments);

}  // namespace lsfem
