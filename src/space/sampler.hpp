// Integrals, ranges and point values (probes) of expressions of the fields.
#pragma once

#include <optional>
#include <vector>

#include "mesh/locate.hpp"
#include "space/evaluator.hpp"

namespace lsfem::detail {

struct Range {
  [[nodiscard]] double magnitude() const { return std::max(std::abs(least), std::abs(most)); }

  double least;  // without any point: infinity
  double most;
  bool finite;
};

/// Reductions of expressions over the points of a rule, on cells or on facets.
class Sampler {
 public:
  Sampler(const Space& space, RuleMaker rules, State state = {})
      : evaluator_(space, std::move(rules)), state_(state) {}

  /// Sums with the rule's weights, so each density includes its measure. Collective.
  std::vector<double> integrals(const std::vector<Batch>& batches, const std::vector<Expression>& densities);
  double integral(const std::vector<Batch>& batches, const Expression& density) {
    return integrals(batches, {density})[0];
  }
  /// The same for each local cell, as [density][cell]. Not collective.
  std::vector<std::vector<double>> cell_integrals(const std::vector<Batch>& batches,
                                                  const std::vector<Expression>& densities);

  /// Collective.
  std::vector<Range> ranges(const std::vector<Batch>& batches, const std::vector<Expression>& expressions);
  Range range(const std::vector<Batch>& batches, const Expression& expression) {
    return ranges(batches, {expression})[0];
  }

  /// A point where `test` is not zero. Collective.
  std::optional<Point> find(const std::vector<Batch>& batches, const Expression& test);
  /// Throws `NonFiniteData` that starts with `name`, and gives a point where `value` is not finite.
  /// Collective.
  void refuse_unless_finite(const std::vector<Batch>& batches, const Expression& value,
                            const std::string& name);

 private:
  Evaluator evaluator_;
  State state_;
};

struct FacetVertex {
  Side side;
  int vertex;  // of the cell
  std::vector<double> values;
};
/// The values of data at each vertex of each side. Not collective.
std::vector<FacetVertex> at_facet_vertices(const Space& space, const std::vector<Side>& sides,
                                           const std::vector<Expression>& data);

/// The values at points that `locate` has found, as [expression][point]. Collective.
std::vector<std::vector<double>> probe(const Space& space, State state,
                                       const std::vector<Expression>& expressions,
                                       const std::vector<std::optional<Location>>& locations);

/// The same at one location of this rank. Not collective.
std::vector<double> run_at(const Space& space, State state, Program& program, const Location& location);

}  // namespace lsfem::detail
