#include "laws/quadric.hpp"

#include "laws/policy.hpp"
#include "laws/supports.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::laws {

// The surface is y . Q y = 0 for y = (x, 1), and the upper half of Q is the null vector of a Gram matrix.
std::optional<VectorExpression> normal_of_quadric(const Mesh& mesh, const std::vector<Side>& sides) {
  constexpr int terms = 10;
  if (mesh.dimension < 3 || mesh.is_rational || !mesh.communicator.any(!sides.empty())) return std::nullopt;
  std::vector<Eigen::Vector3d> points;
  std::array<double, 6> ends = {HUGE_VAL, HUGE_VAL, HUGE_VAL, HUGE_VAL, HUGE_VAL, HUGE_VAL};  // of x and -x
  for (const auto& [cell, facet] : sides) {
    const ReferenceCell& shape = reference_cell(mesh.cells[cell].shape);
    for (const int vertex : shape.entities[shape.facets[facet].entity].vertices) {
      const Eigen::Vector3d& x = points.emplace_back(vertex_position(mesh, cell, vertex).data());
      for (int k = 0; k < 6; ++k) ends[k] = std::min(ends[k], k < 3 ? x[k] : -x[k - 3]);
    }
  }
  mesh.communicator.min_each(ends);
  const Eigen::Array3d lower(ends.data());
  const Eigen::Array3d widths = -Eigen::Array3d(&ends[3]) - lower;
  if (widths.minCoeff() <= policy::least_accuracy * widths.maxCoeff()) return std::nullopt;
  Matrix gram = Matrix::Zero(terms, terms);
  for (const Eigen::Vector3d& x : points) {
    std::array<double, 4> y = {1, 1, 1, 1};
    for (int d = 0; d < 3; ++d) y[d] = (x[d] - lower[d]) / widths[d];
    Vector row(terms);
    for (int i = 0, k = 0; i < 4; ++i) {
      for (int j = i; j < 4; ++j) row[k++] = y[i] * y[j];
    }
    gram += row * row.transpose();
  }
  mesh.communicator.sum_each({gram.data(), static_cast<std::size_t>(gram.size())});
  const SingularValues found(gram);
  if (found.values[terms - 1] > policy::local_rounding * found.values[0] ||
      found.values[terms - 2] < policy::negligible * found.values[0])
    return std::nullopt;
  const auto y = [&](int d) {
    return d < 3 ? (Expression::variable(symbol::coordinate(d)) - lower[d]) / widths[d] : Expression(1);
  };
  Expression level;
  for (int i = 0, k = 0; i < 4; ++i) {
    for (int j = i; j < 4; ++j) level += found.right(k++, terms - 1) * y(i) * y(j);
  }
  VectorExpression gradient;
  Expression outward;
  for (int d = 0; d < 3; ++d) {
    gradient[d] = derivative(level, symbol::coordinate(d));
    outward += gradient[d] * physical::normal(d);
  }
  return (select(less(outward, 0), -1, 1) / norm(gradient)) * gradient;
}

}  // namespace lsfem::detail::laws
