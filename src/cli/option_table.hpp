// Every option of the drivers, with its help text.
#pragma once

#include <string>
#include <vector>

#include "cli/driver.hpp"
#include "cli/options.hpp"

namespace lsfem::detail {

/// A program's own options go first: ours that they would be taken for are left out. So no new option of ours
/// takes a name from a program.
OptionTable option_table(const Driver& driver);

/// Whether an option is about the domain or the data.
bool defines_problem(const OptionTable& table, const std::string& name);

/// Throws an input error that names the right driver.
void refuse_option_of_other_driver(const Driver& driver, const std::string& name);

}  // namespace lsfem::detail
