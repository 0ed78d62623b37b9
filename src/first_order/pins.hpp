// Conditions at a point, and on a mean. They remove a freedom that the equations leave, such as a rigid
// motion or the level of a pressure. Each is a square at one point in the functional, which the minimiser
// then meets exactly whatever its weight. For a mean, the solution is afterwards moved along the freedom.
#pragma once

#include "first_order/functional.hpp"

namespace lsfem::detail::first_order {

/// Gives the pins their locations. Collective, as are the last two.
void locate_pins(System& system);

Integral pin_integral(const System& system, const Weighting& weighting, const System::Pin& pin);

/// Refuses a mean that the equations determine already. The solver must have the matrix at the result.
void impose_means(const System& system, const Weighting& weighting, Result& result);

/// Of conditions at a point that the solution misses.
std::vector<Warning> missed_points(const System& system, const Result& result);

}  // namespace lsfem::detail::first_order
