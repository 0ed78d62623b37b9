// How far a local projection can be from the best approximation in L2, by Fourier analysis: the norm of the
// projection is the largest spectral norm of its symbol over all wave numbers.
#pragma once

#include "projection/projection.hpp"

namespace lsfem::detail {

/// C = 1 + 2 |S - F| on an endless uniform grid in 1D, where S takes discontinuous polynomials to the space
/// as this projection does, and F orthogonally. The projection's error is at most C times the least possible
/// (Govindjee and others, 2012). `interpolate` and `hpk` are not bounded in L2, and so are refused.
double error_constant(Projection projection, const Basis& basis);

}  // namespace lsfem::detail
