#pragma once

#include "cli/driver.hpp"

namespace lsfem::detail::testing {

/// A driver like lsfem-transport.
Driver transport();

}  // namespace lsfem::detail::testing
