// The small problems of region_balance.hpp, one at each node. Regions are the vertices of a graph, and links
// its edges. With a multiplier lambda for each region, and 0 outside, the moment from region a to b is
//
//     f = (kappa_b b_a - kappa_a b_b + kappa_a kappa_b (lambda_a - lambda_b)) / (kappa_a + kappa_b).
#pragma once

#include <limits>
#include <optional>

#include "space/space.hpp"

namespace lsfem::detail::balance {

/// Sums of moments at the dofs of a space, by region and link.
class NodeLinks {
 public:
  static constexpr int outside = std::numeric_limits<int>::min();

  /// A link, as one of its regions sees it. With that region `beyond` too, it stands for the residual r.
  struct Key {
    bool operator==(const Key&) const = default;

    int region;
    int beyond;
    int label = 0;  // of the facets
  };

  explicit NodeLinks(int dofs) : first_(dofs, -1) {}

  /// Adds to b and kappa, or to r, and raises the link's mu. Returns the place of the sums.
  int add(int dof, const Key& key, double moment, double weight = 0, double conductivity = 0);
  /// (f - b) / kappa at each place, for the sums over all ranks. Nothing if u may leak through a node.
  /// Collective.
  [[nodiscard]] std::optional<std::vector<double>> corrections(const Space& space) const;

 private:
  struct Sums {
    Key key;
    double moment = 0;
    double weight = 0;
    double conductivity = 0;
    int next = -1;  // at the same dof
  };

  [[nodiscard]] std::optional<std::vector<double>> solve() const;

  std::vector<int> first_;
  std::vector<Sums> sums_;
};

}  // namespace lsfem::detail::balance
