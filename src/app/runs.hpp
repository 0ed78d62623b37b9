// The loop over a study's runs, and over the steps of adaptive refinement.
#pragma once

#include "app/driver.hpp"
#include "base/console.hpp"
#include "base/options.hpp"
#include "study/run.hpp"

namespace lsfem::detail {

/// Checks the options, then solves, reports and writes what they ask for. Collective.
std::vector<Run> run_all(const Driver& driver, const Options& options,
                         const std::shared_ptr<const Session>& session, Console& console,
                         const std::vector<std::string>& options_files = {});

}  // namespace lsfem::detail
