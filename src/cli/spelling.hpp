// The option for each setting that messages name.
#pragma once

#include "base/setting.hpp"

namespace lsfem::detail {

/// With its leading minus.
std::string option_for(Setting setting);

}  // namespace lsfem::detail
