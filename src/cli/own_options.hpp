// The options and defaults that a user's program adds to the drivers' own.
#pragma once

#include "cli/driver.hpp"

namespace lsfem::detail {

/// Refuses a program whose options hide each other, or whose defaults the command line could not replace.
void check_own_options(const Driver& driver);

struct SplitOptions {
  Options lsfem;
  Options program;
};
SplitOptions split_options(const Driver& driver, const Options& options);

/// Adds the options in a program's text that are not given.
void add_defaults(const std::string& text, const OptionTable& table, Options& options);

}  // namespace lsfem::detail
