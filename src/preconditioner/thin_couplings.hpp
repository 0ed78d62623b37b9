// The entries of a Jacobian's first block, a Lagrange scalar, that run across its thin cells, for the line
// smoother. They are found from the quadrature data, which hold geometry and diffusion together.
#pragma once

#include "operator/jacobian.hpp"
#include "preconditioner/line_jacobi.hpp"

namespace lsfem::detail {

/// Of the symmetric part. Collective.
std::vector<Coupling> thin_couplings(const Jacobian& jacobian);

}  // namespace lsfem::detail
