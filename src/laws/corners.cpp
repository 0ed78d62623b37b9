#include "laws/corners.hpp"

#include <Eigen/Eigenvalues>

#include "laws/policy.hpp"
#include "projection/projector.hpp"

namespace lsfem::detail::laws {
namespace {

struct WholeConditions {
  SideGroups groups;
  std::vector<VectorExpression> values;
};

/// Those that fix all components of the vector that starts at a block.
WholeConditions whole_conditions(const std::vector<Fixed>& fixed, const Fields& fields, const Mesh& mesh,
                                 int first) {
  WholeConditions found;
  for (int k = 0; k + mesh.dimension <= count(fixed); ++k) {
    VectorExpression value;
    bool is_whole = true;
    for (int d = 0; d < mesh.dimension; ++d) {
      const Fixed& part = fixed[k + d];
      is_whole &= part.block == first + d && part.data.sides == fixed[k].data.sides;
      value[d] = fields.pull_back(part.data.value);
    }
    if (mesh.communicator.any(!is_whole)) continue;
    found.groups.push_back(fixed[k].data.sides);
    found.values.push_back(value);
  }
  return found;
}

void adjust_vector(const WholeConditions& conditions, const Space& space, int first, LocalVector& values) {
  const int dimension = space.mesh().dimension;
  const VectorExpression normal = map_of(space.mesh()).normal;
  const std::unique_ptr<Projector> projector =
      make_projector(space, first, conditions.groups, Projection::llsq);
  const int size = space.block_begin(first + 1) - space.block_begin(first);
  const auto mean = [&](const std::function<Expression(const VectorExpression&)>& quantity) -> Vector {
    std::vector<Expression> data;
    std::ranges::transform(conditions.values, std::back_inserter(data), quantity);
    const LocalVector lifted = projector->project(data);
    return as_vector(lifted).segment(space.block_begin(first), size);
  };
  Matrix averages(size, dimension);
  Matrix loads(size, dimension);
  Matrix metrics(size, dimension * dimension);
  for (int i = 0; i < dimension; ++i) {
    averages.col(i) = mean([&](const VectorExpression& g) { return g[i]; });
    loads.col(i) = mean([&](const VectorExpression& g) { return normal[i] * dot(normal, g); });
    for (int j = 0; j <= i; ++j) {
      metrics.col(i * dimension + j) = metrics.col(j * dimension + i) =
          mean([&](const VectorExpression& /*g*/) { return normal[i] * normal[j]; });
    }
  }
  const double scale = space.communicator().max(size > 0 ? averages.cwiseAbs().maxCoeff() : 0);
  for (int node = 0; node < size; ++node) {
    const Matrix metric = metrics.row(node).reshaped(dimension, dimension);
    if (!((loads.row(node) - averages.row(node) * metric).norm() > policy::harmless_contradiction * scale))
      continue;
    Vector value(dimension);
    for (int d = 0; d < dimension; ++d) value[d] = values[space.block_begin(first + d) + node];
    const Eigen::SelfAdjointEigenSolver<Matrix> modes(metric);
    for (int m = 0; m < dimension; ++m) {
      // Two facets that meet at the angle a give the eigenvalue sin^2(a / 2).
      if (modes.eigenvalues()[m] < std::pow(std::sin(policy::feature_angle / 2), 2)) continue;
      const Vector mode = modes.eigenvectors().col(m);
      value += mode * (mode.dot(loads.row(node)) / modes.eigenvalues()[m] - mode.dot(value));
    }
    for (int d = 0; d < dimension; ++d) values[space.block_begin(first + d) + node] = value[d];
  }
}

}  // namespace

void keep_normal_components(const std::vector<Fixed>& conditions, const Fields& fields, int first,
                            const Space& space, FixedValues& fixed) {
  const WholeConditions whole = whole_conditions(conditions, fields, space.mesh(), first);
  if (space.splines() != nullptr || space.mesh().dimension == 1 || whole.groups.size() < 2) return;
  LocalVector values(space.local_size());
  for (const auto& [dof, value] : fixed) values[dof] = value;
  adjust_vector(whole, space, first, values);
  space.update_ghosts(values);
  for (auto& [dof, value] : fixed) value = values[dof];
}

}  // namespace lsfem::detail::laws
