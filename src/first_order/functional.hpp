// The terms of a user's functional as integrals, and the response of its minimiser to a change in them.
#pragma once

#include "first_order/weights.hpp"

namespace lsfem::detail::first_order {

/// The equations' terms, or the `only` one's; the first integral is over the cells. With the frozen state U0
/// and t = `position`, a residual r becomes r(U0) + (r(U0 + t (U - U0)) - r(U0)) / t, which is linear for t
/// near 0.
std::vector<Integral> equation_integrals(const System& system, const Weighting& weighting,
                                         const DiscreteProblem& discrete, double position = 1,
                                         std::optional<int> only = {});

struct Response {
  LocalVector change;
  double work;  // of the load on it
};

/// Solves A change = load, for the matrix that the solver has and the residual of some integrals at `state`.
/// There is none if that solve fails. Collective.
std::optional<Response> respond(DiscreteProblem& discrete, std::vector<Integral> integrals,
                                const LocalVector& state, double tolerance);

}  // namespace lsfem::detail::first_order
