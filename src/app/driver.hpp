// A problem driver: what tells one from another, and the `main` that they share.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/options.hpp"

namespace lsfem::detail {

class Console;
class Inputs;
class Session;
struct Domain;
struct MeshSource;
struct PlannedRun;
struct PosedProblem;
struct Result;
struct Run;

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
  /// Gets the last run's result, which refers to the console.
  std::function<void(const PosedProblem&, Result)> keep = {};
};

/// A driver's whole `main`: starts PETSc, solves what the options ask for, reports, and returns the exit
/// status.
int run_driver(const Driver& driver, int argument_count, char** arguments);

/// The same in a session that goes on: it returns the runs, and throws its faults. Collective.
std::vector<Run> call_driver(const Driver& driver, const std::vector<std::string>& arguments,
                             const std::shared_ptr<const Session>& session, Console& console);

}  // namespace lsfem::detail
