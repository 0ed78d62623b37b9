// In an incompressible body a uniform pressure causes no strain, so only a side with a given traction can fix
// its level. In general: a tensor field to which any multiple of the identity can be added.
#pragma once

#include "first_order/system.hpp"

namespace lsfem::detail::first_order {

/// Names such a tensor. Collective.
void refuse_free_pressure(const System& system);

}  // namespace lsfem::detail::first_order
