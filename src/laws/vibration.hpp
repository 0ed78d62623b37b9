// Natural frequencies: the lowest omega with K U = omega^2 M U, where K is the Jacobian of the laws and M the
// mass matrix of their capacities. SLEPc's Krylov-Schur method works on (K + shift M)^-1 M.
#pragma once

#include "laws/solver.hpp"

namespace lsfem::detail::laws {

/// Gives a result its frequencies, and their shapes as outputs whose largest component is 1. Collective.
void find_frequencies(const Form& form, const Solver& solver, Result& result);

}  // namespace lsfem::detail::laws
