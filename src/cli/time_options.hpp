// The options for time: the period, the output times and the steps of a run.
#pragma once

#include "cli/driver.hpp"
#include "cli/inputs.hpp"
#include "io/series.hpp"
#include "time/schedule.hpp"

namespace lsfem::detail {

/// One for each value of -time_step, or none without -time_end.
std::vector<TimeSettings> read_time_settings(const Driver& driver, const Inputs& inputs,
                                             const std::optional<StoredStart>& stored);

/// That of -initial_file, at -time_start if its series has that time. Collective.
std::optional<StoredStart> stored_start(const Inputs& inputs, const Communicator& communicator);

}  // namespace lsfem::detail
