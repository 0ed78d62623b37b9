#pragma once

#include "operator/jacobian.hpp"

namespace lsfem::detail {

/// The diagonal of a Jacobian's first block, a Lagrange scalar, by sum factorisation, for this rank's own
/// unknowns. Fixed unknowns get no special treatment. Collective.
std::vector<double> diagonal_of(const Jacobian& jacobian);

}  // namespace lsfem::detail
