#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/numeric.hpp"

namespace lsfem {

/// What one solve reports: a row of a study. The names are the summary's keys.
struct Run {
  using Number = std::optional<double>;

  std::string method;
  std::string flux;
  std::string lifting;
  int degree = 0;
  int refine = 0;
  GlobalIndex cells = 0;
  GlobalIndex unknowns = 0;
  Number error_l2, error_h1, error_flux;
  Number estimate, relative_estimate;
  int newton_iterations = 0;
  int linear_iterations = 0;
  double seconds = 0;
  double measure = 0;
  double integral_u = 0;
  double min_u = 0;
  double max_u = 0;
  double net_source = 0;  // the integral of source - velocity . grad u - reaction u
  double outflow = 0;     // through the whole boundary
  double imbalance = 0;   // their difference, over the sum of the sizes of their terms
  std::vector<double> probes;
  std::vector<std::pair<std::string, double>> boundary_flux;
};

/// The numbers that only some runs have, with their keys.
inline constexpr auto optional_numbers = std::to_array<std::pair<const char*, Run::Number Run::*>>({
    {"error_l2", &Run::error_l2},
    {"error_h1", &Run::error_h1},
    {"error_flux", &Run::error_flux},
    {"estimate", &Run::estimate},
    {"relative_estimate", &Run::relative_estimate},
});

}  // namespace lsfem
