#pragma once

#include "api/state.hpp"
#include "app/driver.hpp"
#include "app/single_run.hpp"

namespace lsfem::detail {

/// The run of a system, for a program of this kind. Refuses a system that is incomplete. Collective.
std::unique_ptr<SingleRun> make_run(const SystemState& system, const Settings& settings, Driver::Kind kind,
                                    bool verifies);

}  // namespace lsfem::detail
