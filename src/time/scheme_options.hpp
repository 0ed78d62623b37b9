// PETSc's -ts_* options. Each is either followed, or refused by its name.
#pragma once

#include <cmath>
#include <optional>

#include "base/petsc_options.hpp"
#include "time/schedule.hpp"

namespace lsfem::detail {

/// A step may err by the larger of `of_scale` times its field's scale, and `absolute` + `relative` |U|.
struct StepTolerance {
  double of_scale = 0;
  double relative = 0;
  double absolute = 0;
};

struct SchemeOptions {
  double fixed_step = 0;  // 0 if the steps adapt
  double first_step = 0;  // of adaptive steps, or 0
  std::string step_name;  // of the setting or option that gives either
  double shortest_step = 0;
  double longest_step = HUGE_VAL;
  std::optional<StepTolerance> tolerance;
  std::optional<int> most_steps;
  std::optional<int> most_rejections;  // in one step
  std::optional<int> most_failures;    // of stages, in all
  /// The user has chosen or tuned the controller, and so each step is of the size that it proposes.
  bool follows_controller = false;
  bool accepts_any_error = false;
  PetscOptionValues for_petsc;  // what TS itself is to read
  std::string words;            // those of them that the user gave, for messages
};

/// Reads PETSc's database, and refuses what does not go together or with the settings.
SchemeOptions read_scheme_options(const TimeSettings& settings);

/// Refuses the options by which PETSc sets the times of a run.
void refuse_petsc_times();

}  // namespace lsfem::detail
