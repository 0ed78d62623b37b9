#include "cli/embedding.hpp"

#include "api/state.hpp"
#include "base/petsc_options.hpp"
#include "base/text.hpp"
#include "cli/command_line.hpp"

namespace lsfem::detail {

OptionValues options_in(const std::vector<std::string>& words) {
  const OptionTable none;
  CommandLine given(none);
  given.add_arguments(words);
  return given.petsc_values();
}

bool has_petsc_started() { return petsc_is_running(); }

OptionValues unread_options(bool only_of_petsc) {
  OptionValues options;
  for (const auto& [name, value] : unused_petsc_options()) {
    if (!only_of_petsc || is_petsc_option(name)) options[lower_case(name)] = value;
  }
  return options;
}

struct CallOptions::State {
  State(std::shared_ptr<const Session> place, const OptionValues& values)
      : session(std::move(place)), options(values) {}

  std::shared_ptr<const Session> session;
  OwnOptions options;
};

CallOptions::CallOptions(const lsfem::Session& session, const OptionValues& values) {
  state_ = collectively(*Access::state(session), [&] {
    if (const auto viewer = values.find("log_view"); viewer != values.end()) {
      if (viewer->second.ends_with(":ascii_xml") || viewer->second.ends_with(":ascii_flamegraph"))
        throw input_error("-log_view {} must be known when PETSc starts; put it into PETSC_OPTIONS",
                          excerpt(viewer->second));
      PetscBool is_active = PETSC_FALSE;
      check(PetscLogIsActive(&is_active));
      if (is_active == PETSC_FALSE) check(PetscLogDefaultBegin());
    }
    return std::make_shared<State>(Access::state(session), values);
  });
}

void CallOptions::end() {
  const std::shared_ptr<State> state = std::move(state_);
  if (!state) return;
  const FaultScope scope(state->session->faults());
  // PETSc prints the profile of its world, of which other ranks need not be in this call.
  MPI_Comm world = std::exchange(PETSC_COMM_WORLD, state->session->communicator().handle());
  const PetscErrorCode code = PetscLogViewFromOptions();
  PETSC_COMM_WORLD = world;
  check(code);
}

}  // namespace lsfem::detail
