// The conservative functional. Without convection, and with sigma >= 0, give the balance the weight 1 /
// sigma, or make it a constraint. Green's formula then cancels all that couples u and w, so the least-squares
// problem falls into two: Galerkin's for u, and the complementary energy for w. The functional is the sum of
// their squared energy errors. With convection the two steps are the same, but u's has a streamline term.
#pragma once

#include "balance/form.hpp"
#include "equilibration/error_bound.hpp"
#include "study/result.hpp"

namespace lsfem::detail::balance {

/// What a guaranteed bound rests on.
struct Proof {
  BalanceLaw law;
  std::shared_ptr<const CutRules> cut_rules;  // under which the flux balances
  bool is_exact;                              // all integrands are polynomials
  ErrorBound bound;                           // from that flux, before it is sharpened
};

/// Whether the problem may get this functional, as far as is known before its coefficients are sampled.
bool may_conserve(const Formulation& formulation);
/// If it is asked for with what it does not go with, the message that says so; else nothing.
std::string conflict_in(const Formulation& formulation);
Formulation as_split(Formulation formulation);
/// Decides an `automatic` functional. The conservative one comes with its method, `split`.
Formulation choose_functional(Formulation formulation, const CoefficientBounds& bounds);

/// Widens the space of a result for u by the flux. The form then has both fields. Collective, as is the next.
void add_flux_field(Form& form, Result& result);
/// Equilibrates the flux, and gives the result its a posteriori estimate, which is a bound where it can be.
std::optional<Proof> find_flux_and_bound(const Form& form, Result& result);

}  // namespace lsfem::detail::balance
