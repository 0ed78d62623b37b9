// Makes a driver of a user's program.
#pragma once

#include "app/driver.hpp"
#include "lsfem/run.hpp"

namespace lsfem::detail {

/// What `lsfem::run` runs.
Driver driver_for(const lsfem::Program& program, const std::function<void(System&)>& pose);

/// What a `main` that ends in `lsfem::run` would run.
Driver driver_of(const std::function<int(int, char**)>& main);

}  // namespace lsfem::detail
