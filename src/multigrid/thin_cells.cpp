#include "multigrid/thin_cells.hpp"

#include "mesh/geometry.hpp"
#include "multigrid/policy.hpp"

namespace lsfem::detail {

unsigned thin_directions(int dimension, const std::function<double(int)>& stiffness) {
  double least = HUGE_VAL;
  for (int d = 0; d < dimension; ++d) least = std::min(least, stiffness(d));
  unsigned thin = 0;
  for (int d = 0; d < dimension; ++d) thin |= stiffness(d) > policy::thin_stiffness * least ? 1U << d : 0;
  return thin;
}

// The triangle counts with the lower eigenvalue of its block, which is 2 / 3 over the squared edge if it is
// equilateral.
unsigned thin_prism_directions(const Eigen::Matrix3d& stiffness) {
  const double level = 1.5 * ((stiffness(0, 0) + stiffness(1, 1)) / 2 -
                              std::hypot((stiffness(0, 0) - stiffness(1, 1)) / 2, stiffness(0, 1)));
  return thin_directions(3, [&](int d) { return d < 2 ? level : stiffness(2, 2); });
}

Eigen::Matrix3d inverse_metric(int dimension, const MetricEntry& metric) {
  Eigen::Matrix3d matrix;
  for (int k = 0; k < 9; ++k)
    matrix(k / 3, k % 3) = std::max(k / 3, k % 3) < dimension ? metric(k / 3, k % 3) : k / 3 == k % 3 ? 1 : 0;
  Eigen::Matrix3d cofactors;
  for (int k = 0; k < 9; ++k) {
    const auto at = [&](int i, int j) { return matrix((k / 3 + i) % 3, (k % 3 + j) % 3); };
    cofactors(k / 3, k % 3) = at(1, 1) * at(2, 2) - at(1, 2) * at(2, 1);
  }
  return cofactors / cofactors.row(0).dot(matrix.row(0));
}

// The sum of the squared edges times that of the squared reciprocal heights is least, d^2 (d + 1), if it is
// equilateral.
std::vector<int> simplex_groups(const Element& element, const MetricEntry& metric, bool is_covariant) {
  const int dimension = element.dimension();
  const Eigen::Matrix3d inverse = inverse_metric(dimension, metric);
  double edges = 0;
  double heights = 0;
  for (int i = 0; i < dimension; ++i) {
    for (int j = 0; j < dimension; ++j) {
      edges += (is_covariant ? metric(i, j) : inverse(i, j)) * (i == j ? dimension : -1);
      heights += (is_covariant ? inverse(i, j) : metric(i, j)) * (i == j ? 2 : 1);
    }
  }
  if (!(edges * heights > policy::flat_simplex * dimension * dimension * (dimension + 1))) return {};
  const auto product = [&](int a, int b) {
    return a == 0 || b == 0 ? 0 : is_covariant ? metric(a - 1, b - 1) : inverse(a - 1, b - 1);
  };
  std::array<int, 4> clusters = {1, 2, 4, 8};  // a bit for each vertex
  bool has_short_edge = false;
  for (int a = 1; a <= dimension; ++a) {
    for (int b = 0; b < a; ++b) {
      const double length = product(a, a) + product(b, b) - 2 * product(a, b);
      if (length > policy::short_edge * edges) continue;
      std::ranges::replace(clusters, int{clusters[a]}, int{clusters[b]});
      has_short_edge |= length * heights < policy::edge_across;
    }
  }
  std::vector<int> groups(element.size());
  for (int n = 0; n < count(groups) && has_short_edge; ++n) {
    for (const int vertex : reference_cell(element.shape()).entities[element.nodes()[n].entity].vertices)
      groups[n] |= clusters[vertex];
  }
  return groups;
}

std::vector<double> cell_distortions(const Mesh& mesh) {
  const CellMap map = map_of(mesh);
  Expression lengths;
  Expression slopes;
  for (int d = 0; d < mesh.dimension; ++d) {
    lengths += square(map.tangents[d]);
    slopes += square(map.inverse[d]);
  }
  Program program({sqrt(lengths * slopes) / mesh.dimension});
  Geometry centres(mesh, rules_of({Quadrature::gauss, 1}));
  std::vector<double> distortions(mesh.cells.size());
  for (const Batch& batch : cell_batches(mesh)) {
    const Pack values = centres.run(program, batch)[0][0];
    for (int lane = 0; lane < batch.size; ++lane) distortions[batch.cells[lane]] = values[lane];
  }
  return distortions;
}

bool can_join_slivers(const Mesh& mesh, GlobalIndex slivers) {
  const GlobalIndex all = mesh.communicator.sum(slivers);
  return mesh.dimension == 2 || all <= std::max<GlobalIndex>(policy::most_factorised_dofs,
                                                             mesh.total_cells() / policy::cells_per_sliver);
}

}  // namespace lsfem::detail
