#include "projection/projection.hpp"

#include <fmt/format.h>

#include "base/error.hpp"

namespace lsfem::detail {

std::vector<std::string> projection_words() {
  return {"llsq_weighted", "llsq", "lsq", "interpolate", "hpk", "skew_s", "skew_t"};
}

std::string outside_range(Projection projection, const Basis& basis) {
  if (basis.continuity >= basis.degree)
    return fmt::format("{} {} needs a degree above it, not {}", Setting::continuity, basis.continuity,
                       basis.degree);
  if (!fixes_end_derivatives(projection)) return "";
  if (basis.degree < 2 * basis.continuity + 1) {
    return fmt::format(
        "{} needs p >= 2k - 1 for the degree p and k = continuity + 1, but p = {} and k = {}; use {} {} or a "
        "higher {}",
        word_for(projection), basis.degree, basis.continuity + 1, Setting::continuity, (basis.degree - 1) / 2,
        Setting::degree);
  }
  return basis.degree > highest_spline_degree
             ? fmt::format("{} goes up to degree {}", word_for(projection), highest_spline_degree)
             : "";
}

}  // namespace lsfem::detail
