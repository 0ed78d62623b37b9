// The entry of the Python module into the drivers. It is exported, but not published.
#pragma once

#include <map>
#include <memory>
#include <optional>

#include "lsfem/run.hpp"

#pragma GCC visibility push(default)
namespace lsfem::detail {

struct Called {
  std::string summary;           // as JSON
  std::optional<Solution> last;  // but for a fit
};

/// Does what `lsfem::run` would do with these arguments. But it has no example, throws its faults, and may be
/// given the mesh, and quantities of solutions under names that its expressions may hold. Collective.
Called call_driver(const lsfem::Program& program, const std::function<void(lsfem::System&)>& pose,
                   const std::vector<std::string>& arguments, const lsfem::Session& session,
                   const std::optional<lsfem::Mesh>& mesh = {},
                   const std::map<std::string, Scalar>& quantities = {});

/// By name, without the leading minus.
using OptionValues = std::map<std::string, std::string>;

/// The options in these words, with those of the files that they name. Needs no MPI.
OptionValues options_in(const std::vector<std::string>& words);
bool has_petsc_started();
/// The options in PETSc's database that nothing has read, such as those of PETSC_OPTIONS at its start.
OptionValues unread_options(bool only_of_petsc);

/// Puts these options in the place of PETSc's database, for the calls on a session until `end`. Collective.
class CallOptions {
 public:
  CallOptions(const lsfem::Session& session, const OptionValues& values);
  /// Prints the profile, if they ask for -log_view.
  void end();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace lsfem::detail
#pragma GCC visibility pop
