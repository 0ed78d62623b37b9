// The equilibrated flux of a continuous u: the w in the Raviart-Thomas space that nearly minimises
//
//     |mu^(-1/2) (w + mu grad u)|^2 + |A^(-1/2) (w . n - A u + G)|^2 on Robin facets
//                                 + |H^(-1/2) (w . n - H [u])|^2 on contacts,
//
// where div w and the Neumann data are the projections of f - sigma u and of those given. That is the mixed
// method, but only its small difference from -mu grad u is sought, and so each cell's metric may be replaced
// by a constant one.
#pragma once

#include "equilibration/balance_law.hpp"

namespace lsfem::detail {

struct Equilibration {
  int iterations = 0;  // of CG on the traces
  double change = 0;   // the energy that continuity and balance added to the cells' projections of -mu grad u
  double mismatch = 0;       // the mean over the cells of what their constant metrics cost
  bool has_stalled = false;  // short of the least energy, though the user did not ask for that
  std::vector<bool>
      is_relaxed;  // for each local cell: whether a dominant reaction takes the place of the balance
};

/// The factorised cells and the preconditioner of one flux, for the next. That must be in the same space, and
/// its law must have the same metric, reaction, transfers, contacts and Dirichlet facets, as an adjoint has.
struct KeptFluxSolver {
  struct SetUp;
  std::shared_ptr<SetUp> set_up;  // made anew if there is none, or if the cut-cell rules are others
};

/// Writes the flux into `values`. If no flux can leave the domain, the data must sum to zero under the rule
/// that is used here, so u or, if the data do not depend on u, `data.net_source` is shifted by the difference
/// that this rule makes. Collective.
Equilibration equilibrate(const Batching& batching, const Space& space, BalanceLaw& data, LocalVector& values,
                          KeptFluxSolver* kept = nullptr);

}  // namespace lsfem::detail
