// Takes a state to another mesh or degree with its energy, the integral of the enthalpy H(u). The interpolant
// is shifted by a constant on each cell: first by what it lacks of the old u there, and then by one multiple
// of its spread in each cell, until the energies agree. So u stays as it is where it is flat, and the latent
// heat that the two quadratures differ by moves the front a little.
#pragma once

#include "balance/problem.hpp"
#include "time/stage.hpp"

namespace lsfem::detail::balance {

/// Returns the shifted interpolant. If the meshes are not of one body with the same materials, their energies
/// need not agree, and the first shift is all. Collective.
Expression with_energy_kept(const Expression& capacity, const Remap& remap, const DiscreteProblem& discrete);

}  // namespace lsfem::detail::balance
