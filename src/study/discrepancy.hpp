// How far two solutions of one problem are apart, field by field. With a better solution as the second, that
// measures the error of the first.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

/// The fields in H1 of a solution.
struct Snapshot {
  /// Collective.
  Snapshot(const Space& space, const LocalVector& values);

  BlockFunctions blocks;
  std::map<int, double> variances;  // by block
};

/// In L2, of all fields in the unit of the first. Collective.
double squared_norm(const Result& result, const std::vector<double>& squared_sizes);

/// Such as "degree 3", or "degrees up to 9".
std::string degree_in_words(int degree, int highest);
inline std::string degree_in_words(const Space& space) {
  return degree_in_words(space.degree(), space.highest_degree());
}

struct Discrepancy {
  double share = 0;
  std::string field;
};

/// The largest, over the fields, of |U - V| / |V - mean V| in L2. A field that the two do not tell from a
/// constant, such as a pressure that should vanish, is compared with the largest field instead. For that,
/// `squared_sizes` relates the fields' units. Collective.
Discrepancy discrepancy(const Fields& fields, const std::vector<double>& squared_sizes, const Snapshot& first,
                        const Snapshot& second);

}  // namespace lsfem::detail
