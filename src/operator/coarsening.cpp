#include "operator/coarsening.hpp"

#include <map>

#include "basis/kronecker_map.hpp"

namespace lsfem::detail {
namespace {

/// A Gaussian blur, a third of the coarse spacing wide.
Matrix blur(const std::vector<double>& fine_weights, int coarse_size, int coarse_per_direction,
            const std::function<double(int coarse, int fine)>& squared_distance) {
  Matrix matrix(coarse_size, count(fine_weights));
  for (int i = 0; i < matrix.rows(); ++i) {
    for (int j = 0; j < matrix.cols(); ++j) {
      matrix(i, j) = fine_weights[j] *
                     std::exp(-4.5 * coarse_per_direction * coarse_per_direction * squared_distance(i, j));
    }
    matrix.row(i) /= matrix.row(i).sum();
  }
  return matrix;
}

KroneckerMap means(const Rule& fine, const Rule& coarse, int coarse_degree) {
  std::vector<Matrix> factors;
  for (int d = 0; d < count(fine.factors); ++d) {
    const std::vector<double>& points = coarse.factors[d].points;
    factors.push_back(blur(fine.factors[d].weights, count(points), coarse_degree + 1,
                           [&](int i, int j) { return std::pow(points[i] - fine.factors[d].points[j], 2); }));
  }
  if (!factors.empty()) return KroneckerMap(factors);
  return KroneckerMap({blur(fine.weights, coarse.size(), coarse_degree + 1, [&](int i, int j) {
    return std::pow(distance(coarse.points[i], fine.points[j]), 2);
  })});
}

}  // namespace

std::vector<Jacobian::QuadratureData> coarsened_quadrature_data(const Jacobian& fine, Evaluator& coarse) {
  std::map<std::pair<CellKind, int>, KroneckerMap> maps;
  std::vector<Jacobian::QuadratureData> all_data;
  for (const Jacobian::QuadratureData& from : fine.quadrature_data()) {
    const Batch& batch = from.batch;
    const Rule& rule = coarse.rule(batch);
    const std::pair key = {batch.kind(), batch.facet};
    const bool keeps_rule = batch.points > 0 || coarse.space().blocks() > 1;
    if (!keeps_rule && !maps.contains(key))
      maps.emplace(
          key, means(fine.system().evaluator().rule(batch), rule, coarse.space().degree_on(batch.kind())));
    Jacobian::QuadratureData& data = all_data.emplace_back(Jacobian::QuadratureData{{}, batch});
    std::map<int, int> offsets;
    for (const Jacobian::Term& term : from.terms) {
      if (std::max(term.row, term.column) >= coarse.space().blocks() * fine.space().jets_per_block())
        continue;
      const auto [entry, is_new] = offsets.try_emplace(term.offset, count(data.values));
      data.terms.push_back({term.row, term.column, entry->second, term.uniform});
      if (!is_new) continue;
      data.values.resize(entry->second + (term.uniform ? 1 : rule.size()), from.values[term.offset]);
      if (!term.uniform && keeps_rule)
        std::copy_n(&from.values[term.offset], rule.size(), &data.values[entry->second]);
      if (!term.uniform && !keeps_rule)
        maps.at(key).apply(&from.values[term.offset], &data.values[entry->second]);
    }
    data.values.shrink_to_fit();
  }
  return all_data;
}

}  // namespace lsfem::detail
