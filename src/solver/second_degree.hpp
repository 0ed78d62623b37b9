#pragma once

#include "solver/minimiser.hpp"

namespace lsfem::detail {

/// A small residual does not mean a small error if a problem amplifies it, as slender structures and growing
/// solutions do. The minimiser of another degree shows that.
struct SecondDegree {
  /// Solves at the next degree or, if that is costly, the one before. Collective.
  SecondDegree(const FirstOrderSystem& system, Settings settings, const Minimiser& solved);

  int degree;
  double change =
      HUGE_VAL;  // of the fields in H1, in L2, over their standard deviation; infinite if the solve fails
  double contraction = 0;  // the functional at the higher of the two degrees, over that at the lower
  bool stalls = false;     // the functional does not fall with the degree
};

}  // namespace lsfem::detail
