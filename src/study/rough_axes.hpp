// The axes of a tensor cell along which a solution is least resolved. The last two modes along an axis are
// u - I u, where I interpolates along that axis alone, at two degrees less. Their size is the L2 norm of
// their gradient.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

/// For each local cell, a bit for each axis whose last modes are not far smaller than those of the worst.
/// Other cells than tensor cells have all bits. The fields in H1 and the adjoints of goals all count, each
/// relative to its last modes on the whole mesh. Collective.
std::vector<unsigned> rough_axes(const Result& result);

}  // namespace lsfem::detail
