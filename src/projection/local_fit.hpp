// Local least squares (LLSQ; Govindjee and others, 2012): fit f on each cell e alone, then average,
//     c_i = sum_e w_ie c_ie / sum_e w_ie,    over the cells e in the support of N_i.
// `llsq` has w_ie = 1. For splines `llsq_weighted` has the integral of N_i over e, which is Bézier projection
// (Thomas and others, 2015). Nodal interpolation, hpk and the skew projections share the averaging.
#pragma once

#include "projection/projector.hpp"

namespace lsfem::detail {

/// The projections that find a polynomial on each cell or facet, and average the coefficients that these
/// share. Their cost is linear in the number of cells. Collective.
std::unique_ptr<Projector> make_local_fit(const Space& space, int block, const SideGroups& groups,
                                          Projection projection);

}  // namespace lsfem::detail
