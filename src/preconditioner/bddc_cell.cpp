#include "preconditioner/bddc_cell.hpp"

namespace lsfem::detail {

FluxLayout::FluxLayout(const Space& space, Shape shape, int block)
    : facets(count(reference_cell(shape).facets)) {
  const Element& fine = space.element({shape}, block);
  const int offset = space.cell_offset({shape}, block);
  for (const int node : fine.entity_nodes(reference_cell(shape).interior()))
    interior.push_back(offset + node);
  Matrix totals = Matrix::Zero(facets, fine.size() - count(interior));
  for (int f = 0; f < facets; ++f) {
    const Rule rule = make_rule(shape, f, {Quadrature::gauss, space.degree() + 1});
    const Matrix weights = as_vector(rule.weights).transpose();
    const std::vector<int> nodes = fine.nodes_on(f);
    totals.block(f, count(skeleton), 1, count(nodes)) = weights * fine.trace(f, rule);
    for (const int node : nodes) skeleton.push_back(offset + node);
    facet_begin.push_back(count(skeleton));
  }
  with_totals = totals.transpose() * inverse(totals * totals.transpose());
  without_totals = SingularValues(totals).right.rightCols(totals.cols() - totals.rows());
}

BddcCell::BddcCell(const FluxLayout& layout, Matrix matrix)
    : condense(layout.interior.size() + layout.skeleton.size(), layout.interior.size()),
      solve(layout.skeleton.size() + layout.facets, layout.skeleton.size()) {
  matrix.diagonal() *= 1 + 1e-13;  // keeps it definite under rounding, on very thin cells
  const auto& [interior, skeleton, facet_begin, facets, with_totals, without_totals] = layout;
  schur = matrix(skeleton, skeleton);
  if (!interior.empty()) {
    // Through the factors, for a product with the inverse would lose the mass beside the divergence.
    const Matrix factor = cholesky_factor(matrix(interior, interior));
    const Matrix half = solve_triangular(factor, matrix(interior, skeleton), true);
    const Matrix root = solve_triangular(factor, Matrix::Identity(count(interior), count(interior)));
    schur.noalias() -= half.transpose() * half;
    condense << root * root.transpose(), -(root * half).transpose();
  }
  // The large weight of the divergence does not reach the functions without totals, so this is well
  // conditioned.
  Matrix constrained = Matrix::Zero(schur.rows(), schur.cols());
  if (without_totals.cols() > 0)
    constrained = without_totals * inverse(without_totals.transpose() * schur * without_totals) *
                  without_totals.transpose();
  const Matrix basis = with_totals - constrained * (schur * with_totals);
  solve << constrained, basis.transpose();
  compliance = inverse(basis.transpose() * schur * basis);
}

}  // namespace lsfem::detail
