// A small residual does not mean a small error if a problem amplifies it, as slender structures and growing
// solutions do. The minimiser of another degree shows that.
#pragma once

#include "first_order/minimiser.hpp"

namespace lsfem::detail::first_order {

/// The next degree or, if that is costly, the one before.
int degree_to_compare(const Space& space);

struct SecondDegree {
  /// Solves at that degree. Collective.
  SecondDegree(const System& system, const Weighting& weighting, const Result& solved, int other_degree,
               const std::shared_ptr<const CutRules>& cut_rules, bool with_compliance);

  int degree;
  /// Of the fields in H1, in L2, over their standard deviation. It is infinite if the solve fails.
  double change = HUGE_VAL;
  std::shared_ptr<const SecondSolution> solution;  // unless the solve fails
  std::optional<double> compliance;
  bool stalls = false;  // the functional does not fall with the degree
};

/// For `Result::at_higher_degree`. It is empty if there is no such degree, or if the system has a user's
/// callable, which need not outlive the solve.
HigherDegree higher_degree_on_demand(const System& system, const Weighting& weighting, const Result& result);

}  // namespace lsfem::detail::first_order
