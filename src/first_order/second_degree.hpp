// A small residual does not mean a small error if a problem amplifies it, as slender structures and growing
// solutions do. The minimiser of another degree shows that.
#pragma once

#include "first_order/minimiser.hpp"

namespace lsfem::detail::first_order {

struct SecondDegree {
  /// Solves at the next degree or, if that is costly, the one before. Collective.
  SecondDegree(const System& system, const Balance& balance, const Result& solved, bool with_compliance);

  int degree;
  double change =
      HUGE_VAL;  // of the fields in H1, in L2, over their standard deviation; infinite if the solve fails
  double contraction = 0;  // the functional at the higher of the two degrees, over that at the lower
  std::optional<double> compliance;
  bool stalls = false;  // the functional does not fall with the degree
};

}  // namespace lsfem::detail::first_order
