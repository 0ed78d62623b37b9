// Smooths a quantity of the fields' gradients, such as a stress, by local least squares (Govindjee and
// others, 2012). Each cell fits it with polynomials of one degree less than the field's. At each node the
// cells of one material then take the mean of their fits. Weights by volume would favour the largest cell,
// whose fit is the worst.
#pragma once

#include "laws/system.hpp"

namespace lsfem::detail::laws {

/// A stress below this share of that `at_rest`, or of the pressure, is zero for all practical purposes.
inline constexpr double faint_stress = 1e-3;

/// A `physical` quantity where all fields vanish, such as the stress of a heated body that is held
/// everywhere.
Expression at_rest(const Expression& quantity);

/// Gives the blocks of each of the system's `recovered` their jets in `fields`, on these cells, from a state
/// of a space. Collective.
void recover(const System& system, const Space& space, const LocalVector& state,
             const std::vector<Batch>& cells, Fields& fields);

}  // namespace lsfem::detail::laws
