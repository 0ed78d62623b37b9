// The options and defaults that a user's program adds to the drivers' own.
#pragma once

#include "app/driver.hpp"

namespace lsfem::detail {

/// Refuses a program whose options would hide others, or whose defaults the command line could not replace.
void check_own_options(const Driver& driver);

/// Adds the options in a program's text that are not given.
void add_defaults(const std::string& text, const OptionTable& table, Options& options);

}  // namespace lsfem::detail
