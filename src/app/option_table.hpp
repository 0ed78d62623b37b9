#pragma once

#include <string>
#include <vector>

#include "app/driver.hpp"
#include "base/options.hpp"

namespace lsfem {

OptionTable option_table(Driver::Kind kind);

/// Whether an option is about the domain or the data.
bool defines_problem(const OptionTable& table, const std::string& name);

/// Throws an input error that names the right driver.
void refuse_option_of_other_driver(const Driver& driver, const std::string& name);

}  // namespace lsfem
