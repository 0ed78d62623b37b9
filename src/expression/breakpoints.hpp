// The values of one variable, such as the time or u, at which data jump, kink or peak. They are the roots of
// the data's features, isolated by interval bisection, so that none is missed however narrow the feature.
#pragma once

#include "expression/features.hpp"

namespace lsfem::detail {

/// So many marks show a whole peak, and no slow flank.
inline constexpr int marks_of_a_peak = 7;

struct Breakpoints {
  /// Adds those of a datum within `range`, from its parts that depend on no other variable.
  void add(const Expression& datum, int variable, const Interval& range);
  /// Adds, as marks, where a feature that moves with the variable enters or leaves a box.
  void add_passages(const Expression& datum, int variable, const Interval& range,
                    const std::array<Interval, 3>& box);

  std::vector<double> switches;  // jumps and kinks; ascending, as are the marks
  std::vector<double> marks;     // several across each peak, about a standard deviation apart
  Interval shortest_passage;     // of a jump through the box
  bool has_moving_features = false;
  bool has_moving_switches = false;
  bool is_complete = true;  // else there were too many
};

}  // namespace lsfem::detail
