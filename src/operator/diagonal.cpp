// The diagonal of a Jacobian's first block, a Lagrange scalar, for Jacobi's iteration. It is the sum over the
// points of D_ij (B_i * B_j), with entrywise products of 1D tables, so no matrix is formed.
#include <map>
#include <tuple>

#include "basis/kronecker_map.hpp"
#include "operator/jacobian.hpp"

namespace lsfem::detail {
namespace {

/// The product of two jets of each basis function, at the points of a rule.
KroneckerMap products(const Element& element, int first, int second, const Rule& rule, const Matrix& basis) {
  if (basis.size() > 0)
    return KroneckerMap(
        {(element.table(first, rule) * basis).cwiseProduct(element.table(second, rule) * basis)});

  std::vector<Matrix> factors = element.terms(first, rule)[0].factors;
  const std::vector<Matrix> others = element.terms(second, rule)[0].factors;
  for (int d = 0; d < count(factors); ++d) factors[d].array() *= others[d].array();
  return KroneckerMap(factors);
}

}  // namespace

std::vector<double> diagonal_of(const Jacobian& jacobian, const Matrix& basis) {
  const Space& space = jacobian.space();
  std::map<std::tuple<RuleKey, int, int>, KroneckerMap> maps;
  LocalVector sums(space.local_size());
  std::vector<Pack> at_points;
  std::vector<Pack> entries;
  for (const Jacobian::QuadratureData& data : jacobian.quadrature_data()) {
    const Batch& batch = data.batch;
    const Element& element = space.element(batch.kind(), 0);
    const Rule& rule = jacobian.system().evaluator().rule(batch);
    entries.assign(element.size(), Pack{});
    at_points.resize(rule.size());
    for (const Jacobian::Term& term : data.terms) {
      if (std::max(term.row, term.column) >= space.jets_per_block()) continue;
      const std::tuple key = {batch.rule_key(), term.row, term.column};
      if (!maps.contains(key)) maps.emplace(key, products(element, term.row, term.column, rule, basis));
      const Column coefficient = data.column(term);
      for (int q = 0; q < rule.size(); ++q) at_points[q] = rule.weights[q] * coefficient[q];
      maps.at(key).apply_transposed(at_points.data(), entries.data(), true);
    }
    if (!batch.is_jump) space.scatter(batch, 0, entries.data(), sums);
    for (int lane = 0; lane < batch.size && batch.is_jump; ++lane) {
      for (const auto& [node, twin] : space.twins().at({batch.cells[lane], batch.facet})) {
        sums[space.cell_dofs(batch.cells[lane])[node]] += entries[node][lane];
        sums[twin] += entries[node][lane];
      }
    }
  }
  space.add_to_owners(sums);
  return {sums.begin(), sums.begin() + space.block_begin(1)};
}

}  // namespace lsfem::detail
