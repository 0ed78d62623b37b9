// The largest value of a quantity, and where it lies: in the domain, and in each region.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

struct Peak {
  double value = -HUGE_VAL;
  Point place = {};
  int cell = -1;  // on the one rank that has it
};

/// The regions that results are listed for: all that have cells, unless there is but one, without a name.
/// Collective.
std::vector<int> listed_regions(const Mesh& mesh);

/// The range of an expression on the reference cell, in the domain and in each of those regions. Collective.
std::vector<Run::Extremes> find_extremes(const Space& space, const LocalVector& values, const Expression& u);

/// The points at which a peak is sought: the nodes, and those of the quadrature.
std::array<RuleMaker, 2> peak_rules(const Space& space);

/// Of a `physical` quantity. The run gets it under this name, with
/// those of the listed regions. Collective.
Peak measure_peaks(const std::string& name, const Expression& quantity, Result& result);

/// The same between those points too, in the domain or in the regions with these labels. Collective.
Peak climb_peak(const Expression& quantity, const Result& result, const std::vector<int>* labels);

}  // namespace lsfem::detail
