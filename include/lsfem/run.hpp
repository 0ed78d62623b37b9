// A whole driver around a system: options, studies, reports and files.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "lsfem/system.hpp"

#pragma GCC visibility push(default)
namespace lsfem {

/// What a driver says about itself. Options in texts are written as in an options file.
struct Program {
  /// An expression that the command line may set, also for one region alone as -NAME_REGION.
  struct Option {
    std::string
        name;  // small letters, digits and underscores, without the minus; it hides lsfem's of that name
    std::string value;  // its default; without one, it must be given if it is read
    std::string help = {};
    std::vector<std::string> choices = {};  // if there are any, it is one of these words instead
  };

  /// A kind of boundary condition, which the command line gives as -NAME_BOUNDARY, or as -NAME for wherever
  /// no other is.
  struct Condition {
    /// A `moment` has one component in 2D. A `support` is a vector for `System::fix`, whose components may be
    /// the word free, and whose boundary may be a group of points or curves.
    enum class Value { none, scalar, vector, moment, support };

    std::string name;
    Value value;
    std::string help = {};
    bool adds = false;  // it needs a boundary's name, and leaves the other conditions there in force
  };

  /// A program that poses a `System::convection_diffusion` may also take the options of lsfem-dcr, or of
  /// lsfem-transport, for the method, the boundary conditions and an exact solution. The latter add Newton's
  /// first guess, and u in Neumann and Robin data; the program's own data may hold u with any kind.
  enum class Kind { system, convection_diffusion, nonlinear_convection_diffusion };

  std::string name = {};         // by default that of the executable
  std::string description = {};  // goes on from "NAME solves"
  Kind kind = Kind::system;
  std::vector<Option> options = {};
  std::string defaults =
      {};  // for the domain, method and results; each holds unless it is given, a box unless -mesh is
  std::string example = {};                // what is solved if no domain and no data are given
  std::vector<Condition> conditions = {};  // the first holds, with the value zero, wherever none is given
};

/// A whole `main`, with the drivers' options for domains, studies and output. `pose` is called for each run,
/// with an empty system on that run's mesh. Reports faults, and returns the exit status. Without a `pose` it
/// fits a function, as lsfem-fit does. Collective.
int run(int argc, char** argv, const Program& program, const std::function<void(System&)>& pose);
inline int run(int argc, char** argv, const std::function<void(System&)>& pose) {
  return run(argc, argv, {}, pose);
}

}  // namespace lsfem
#pragma GCC visibility pop
