// Conservation laws, div F + s = 0: the search for their factors, and how well they hold. All is collective.
#pragma once

#include "first_order/functional.hpp"

namespace lsfem::detail::first_order {

/// Sets the factors that the laws start with, or keep in time.
void start_law_factors(const System& system, bool is_transient, Balance& balance);

/// Raises the factor of each law that is no flux balance, for as long as the solution depends on it ever
/// less. A weak law leaks, and a strong one locks. `solve` follows a change of the `balance`, and returns
/// whether it could.
void seek_law_factors(const System& system, Balance& balance, DiscreteProblem& discrete, LocalVector& state,
                      const std::function<bool()>& solve);

/// Refuses a law whose integral the essential conditions determine, and not as zero. `state` meets those.
void refuse_unbalanced_data(const System& system, DiscreteProblem& discrete, const LocalVector& state);

/// The sum over the cells of |integral of the residual|, which bounds what any union of cells loses, over the
/// turnover: the integrals of |F . n| on the boundary, and of |F| / L and |s| inside.
double imbalance_of(const System& system, const System::Equation& law, const Result& result);

}  // namespace lsfem::detail::first_order
