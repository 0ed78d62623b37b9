// The norm in which a residual bounds the error. For an error e that vanishes where u is fixed, the form of
// the equations gives
//
//     B(e, e) >= |mu^(1/2) grad e|^2 + ((sigma - div b / 2) e, e) + <(A + b . n / 2) e, e>,
//
// if b . n does not jump within the domain. Where a source or an outflow depends on u, sigma and A stand for
// its least slope in u. The bound needs both brackets not to be negative.
#pragma once

#include "balance/form.hpp"
#include "equilibration/balance_law.hpp"

namespace lsfem::detail::balance {

struct Coercivity {
  BalanceLaw law;
  bool is_shown;  // else the law has the slopes at the solution, and gives an estimate alone
};

/// `state` is the solution, in the space of `discrete`. Collective.
Coercivity find_coercivity(const Form& form, DiscreteProblem& discrete, const LocalVector& state);

/// For each local cell, about the squared effectivity of the bound, as far as convection and the slopes
/// that the norm leaves out cause it. Empty if they cause none. Not collective.
std::vector<double> overestimates(const Form& form, const BalanceLaw& law, const DiscreteProblem& discrete,
                                  const LocalVector& state);

/// Whether a finer rule changes the cells' integrals of a source that depends on u by less than this share.
/// A monotone function cannot hide between the points. Collective.
bool resolves_source_in_u(const Form& form, const DiscreteProblem& discrete, const LocalVector& state,
                          double share);

}  // namespace lsfem::detail::balance
