// A guaranteed a posteriori bound on the energy error of any continuous u, from any flux w in H(div) that is
// equilibrated: it balances the source on each cell (Prager-Synge). In the energy norm,
//
//     |v|^2 = |mu^(1/2) grad v|^2 + |sigma^(1/2) v|^2 + |A^(1/2) v|^2 on Robin facets
//             + |H^(1/2) [v]|^2 on contacts,
//
//     |error|^2 <= sum over cells of (|mu^(-1/2) (w + mu grad u)| + oscillations)^2 + Robin terms
//                  + |H^(-1/2) (w . n - H [u])|^2 + |z|^2.
//
// The oscillations bound what div w misses of f - sigma u, and w . n of the flux data. z is a function whose
// trace is what u misses of the Dirichlet data. With convection, |mu^(-1/2) b z| joins the first term. All
// this is integrated by quadrature, and `Premises` shows that the rules are good enough. The last mode of the
// data that a rule resolves counts twice, for those beyond; on a subdivided cell or facet their norm is
// known.
#pragma once

#include "equilibration/balance_law.hpp"

namespace lsfem::detail {

struct ErrorBound {
  std::vector<double> cell_squares;
  std::vector<double> dirichlet_squares;  // the part of those that is z's
  std::vector<double> compliances;        // what a remainder of 1 in the source would add to them
  double drift = 0;                       // the norm of what the convection of z adds to the residual
  double energy = 0;                      // |u|^2, in which a Robin facet counts from its ambient value G / A
  double size = 0;                        // the integral of mu u^2
  double imbalance = 0;       // the largest of any cell, over the largest sum of the sizes of a cell's terms
  bool is_guaranteed = true;  // as far as the flux and the Dirichlet data go
};

/// `is_relaxed` marks the cells that need not balance. Collective.
ErrorBound bound_error(const Batching& batching, const Space& space, const BalanceLaw& data,
                       const LocalVector& values, const std::vector<bool>& is_relaxed);

}  // namespace lsfem::detail
