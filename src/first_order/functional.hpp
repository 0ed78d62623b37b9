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
/// There is none if that solve fails. Collective, as are the rest.
std::optional<Response> respond(DiscreteProblem& discrete, std::vector<Integral> integrals,
                                const LocalVector& state, double tolerance);

/// Of the fields in H1, in L2, over their standard deviation.
double relative_change(const System& system, const Weighting& weighting, const DiscreteProblem& discrete,
                       const LocalVector& state, LocalVector change);

/// The work of a smooth load of size 1, over the measure of the domain. It is about 1 if the problem is well
/// conditioned, converges with the degree if it is well posed, and else grows without bound.
double compliance(const System& system, const Weighting& weighting, const Result& result);

}  // namespace lsfem::detail::first_order
