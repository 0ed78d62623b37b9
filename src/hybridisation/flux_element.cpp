#include "hybridisation/flux_element.hpp"

#include "basis/modal.hpp"

namespace lsfem::detail {

KroneckerMap to_modes(Shape shape, const Rule& rule, int degree) {
  std::vector<Matrix> factors;
  for (const Rule1D& line : rule.factors)
    factors.emplace_back(legendre_table(degree, line.points).transpose() *
                         as_vector(line.weights).asDiagonal());
  if (is_tensor(shape)) return KroneckerMap(factors);
  return KroneckerMap({modal_projection(shape, degree, rule)});
}

FluxElement::FluxElement(Shape shape, int degree)
    : element(detail::element(shape, Family::raviart_thomas, degree)),
      modes(is_tensor(shape) ? integer_power(degree, element.dimension()) : count_modes(shape, degree - 1)),
      root_measure(std::sqrt(as_vector(make_rule(shape, whole_cell, {}).weights).sum())) {
  const auto& facets = reference_cell(shape).facets;
  for (int f = 0; f < count(facets); ++f) {
    const Rule rule = make_rule(shape, f, {Quadrature::gauss, degree});
    const Trace& trace = traces.emplace_back(element, f, rule);
    facet_weights.push_back(rule.weights);
    facet_measures.push_back(as_vector(rule.weights).sum());
    Packs at_points(rule.size());
    Packs totals(trace.nodes.size());
    std::ranges::transform(rule.weights, at_points.begin(), broadcast);
    trace.values.apply_transposed(at_points.data(), totals.data());
    const double outward = facets[f].counts_inward ? -1 : 1;
    for (int k = 0; k < count(totals); ++k)
      skeleton.push_back({trace.nodes[k], f, outward, outward * totals[k][0]});
  }
  std::ranges::sort(skeleton, {}, &FacetDof::node);
  on_facet.resize(facets.size());
  for (int k = 0; k < count(skeleton); ++k) on_facet[skeleton[k].facet].push_back(k);
  // On a tensor facet the mass matrix is diagonal, with the weights.
  for (const FacetDof& dof : skeleton) inverse_mass_diagonal.push_back(1 / dof.weight);
  for (int f = 0; f < count(facets) && !is_tensor(shape); ++f) {
    const Matrix inverse_mass = inverse_facet_mass(f);
    for (int k = 0; k < count(on_facet[f]); ++k) inverse_mass_diagonal[on_facet[f][k]] = inverse_mass(k, k);
  }
}

Matrix FluxElement::inverse_facet_mass(int facet) const {
  const int size = count(on_facet[facet]);
  Matrix result(size, size);
  Packs column(size);
  for (int j = 0; j < size; ++j) {
    Packs unit(size);
    unit[j] = broadcast(1);
    traces[facet].inverse_mass.apply(unit.data(), column.data());
    for (int i = 0; i < size; ++i) result(i, j) = column[i][0];
  }
  return result;
}

Packs FluxElement::outflow(const Pack* flux) const {
  Packs result(skeleton.size());
  for (int k = 0; k < count(result); ++k) result[k] = skeleton[k].outward * flux[skeleton[k].node];
  return result;
}

}  // namespace lsfem::detail
