// Collocation of div w(x, u, grad u) = s(x, u, grad u) on tensor cells. Each function has one point: its GLL
// node or, for a spline, its Greville point. The equation holds there, unless
// the point lies on facets across which the space is only continuous. Then the normal fluxes out of its cells
// sum to those that the conditions ask for (patching).
#pragma once

#include <map>

#include "expression/program.hpp"
#include "space/space.hpp"

namespace lsfem::detail {

class Collocation {
 public:
  /// Expressions are in `symbol::unknown` and its slopes.
  struct Law {
    VectorExpression flux;
    Expression source;
    std::vector<std::pair<std::vector<Side>, Expression>> outflows = {};
  };
  /// One cell's share in the derivative of the equation of one of its functions.
  struct Row {
    int cell;
    int function;
    Vector entries;
  };

  /// Collective.
  Collocation(const Space& space, const Law& law);

  void add_residual(const LocalVector& state, LocalVector& sums);
  /// By ascending cell.
  [[nodiscard]] std::vector<Row> rows(const LocalVector& state);

 private:
  void visit(const LocalVector& state, const std::function<void(double, Row)>& action);

  const Space& space_;
  double width_;  // of a typical cell; the same for all, so that fluxes still cancel
  std::vector<Program>
      programs_;  // the equation, the normal flux, then the conditions; each with its slopes in the jets
  std::map<Side, int> program_of_side_;
};

}  // namespace lsfem::detail
