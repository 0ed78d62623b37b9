// A vector that enters through its gradient alone is determined up to a translation, and through its strain
// alone, up to a rigid motion. The conditions prevent these if their Gram matrix on them is regular.
#pragma once

#include "first_order/system.hpp"

namespace lsfem::detail::first_order {

/// Names a motion that no condition prevents. Collective.
void refuse_free_motions(const System& system);

}  // namespace lsfem::detail::first_order
