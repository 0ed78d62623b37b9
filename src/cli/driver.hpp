// A problem driver: what tells one from another, and the `main` that they share.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "cli/options.hpp"
#include "expression/expression.hpp"
#include "lsfem/run.hpp"

namespace lsfem::detail {

/// What tells one problem driver from another.
struct Driver {
  /// The last two are convection-diffusion.
  enum class Kind { system, fit, linear, nonlinear };

  lsfem::Program program;
  Kind kind;
  std::function<void(lsfem::System&)> pose = {};  // a fit has none
  std::vector<OptionSpec> options = {};           // the program's options and conditions, as -help lists them
  std::map<std::string, Expression> data = {};    // fields of solutions, under their names in expressions
};

Driver driver_for(const lsfem::Program& program, const std::function<void(lsfem::System&)>& pose);

/// A driver's whole `main`: starts PETSc, solves what the options ask for, reports, and returns the exit
/// status.
int run_driver(const Driver& driver, int argument_count, char** arguments);

}  // namespace lsfem::detail
