// A problem driver: what tells one from another, and the `main` that they share.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/options.hpp"

namespace lsfem::detail {

class Inputs;
class Session;
struct Domain;
struct MeshSource;
struct PlannedRun;
struct PosedProblem;

/// Where one run takes place.
struct Site {
  std::shared_ptr<const Session> session;
  std::shared_ptr<const Inputs> inputs;
  std::shared_ptr<const MeshSource> source;
  int refinements = 0;
  std::shared_ptr<const Domain> domain = {};
};

/// What tells one problem driver from another.
struct Driver {
  /// The last two are convection-diffusion.
  enum class Kind { system, fit, linear, nonlinear };

  std::string name;
  std::string equation;
  Kind kind;
  std::string example = {};              // the options of the problem that is solved when none is given
  std::string defaults = {};             // options too
  std::vector<OptionSpec> options = {};  // of its own
  std::function<PosedProblem(const Site&, const PlannedRun&)> pose = {};  // but for `fit`
};

/// A driver's whole `main`: starts PETSc, solves what the options ask for, reports, and returns the exit
/// status.
int run_driver(const Driver& driver, int argument_count, char** arguments);

}  // namespace lsfem::detail
