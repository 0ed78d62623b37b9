// The largest value of a quantity, and where it lies: in the domain, and in each region.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

struct Peak {
  double value = -HUGE_VAL;
  Point place = {};
  int cell = -1;  // on the one rank that has it
};

/// The points at which a peak is sought: the nodes, and those of the quadrature.
std::array<RuleMaker, 2> peak_rules(const Space& space);

/// Of a `physical` quantity. The run gets it under this name, with
/// those of the regions that have names. Collective.
Peak measure_peaks(const std::string& name, const Expression& quantity, Result& result);

/// The same between those points too, in the domain or in the regions with these labels. Collective.
Peak climb_peak(const Expression& quantity, const Result& result, const std::vector<int>* labels);

}  // namespace lsfem::detail
