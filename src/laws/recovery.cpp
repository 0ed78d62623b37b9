#include "laws/recovery.hpp"

#include <numbers>

#include "basis/kronecker_map.hpp"
#include "laws/policy.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::laws {
namespace {

/// On a tensor cell the fit interpolates at p Gauss points in each direction, where gradients are best.
RuleMaker fitting_rules(int degree) {
  return [=](CellKind kind, int facet) {
    return make_rule(kind.shape, facet,
                     {Quadrature::gauss, degree + kind.raise + (is_tensor(kind.shape) ? 0 : 1)});
  };
}

/// Takes values at the points of a rule to their fit's values at the Lagrange nodes.
class CellFit {
 public:
  CellFit(Shape shape, int degree, const Rule& rule) : weights_(as_vector(rule.weights)) {
    const Rule nodes = node_rule(shape, degree);
    std::vector<Matrix> factors(rule.factors.size());
    for (int d = 0; d < count(factors); ++d)
      factors[d] = Lagrange1D(rule.factors[d].points).values(lobatto_rule(degree + 1).points);
    if (!is_tensor(shape)) {
      const auto table = [&](const Rule& at) -> Matrix {
        return degree == 1 ? Matrix::Ones(at.size(), 1)
                           : element(shape, Family::lagrange, degree - 1).table(0, at);
      };
      at_points_ = table(rule);
      at_nodes_ = table(nodes);
      factors = {matrix(weights_)};
    }
    affine_.emplace(factors);
  }

  /// `values` has each quantity at all points, and `fits` gets each at all nodes.
  void apply(const Batch& batch, Column measure, const std::vector<Pack>& values,
             std::vector<Pack>& fits) const {
    const auto points = static_cast<int>(weights_.size());
    const int quantities = count(values) / points;
    const int nodes = count(fits) / quantities;
    for (int k = 0; k < quantities; ++k) affine_->apply(&values[k * points], &fits[k * nodes]);
    // On a distorted cell the gradient is large just where det J is small, so that weight matters.
    for (int lane = 0; lane < batch.size && !batch.affine && !is_tensor(batch.shape); ++lane) {
      const Vector weights = Vector::NullaryExpr(
          points, [&](Eigen::Index q) { return weights_[q] * measure[static_cast<int>(q)][lane]; });
      const Matrix own = Matrix::NullaryExpr(points, quantities, [&](Eigen::Index q, Eigen::Index k) {
        return double{values[k * points + q][lane]};
      });
      const Matrix weighted = at_points_.transpose() * weights.asDiagonal();
      const Matrix fitted = at_nodes_ * DenseLu(weighted * at_points_).solve(weighted * own);
      for (int n = 0; n < count(fits); ++n) fits[n][lane] = fitted.data()[n];
    }
  }

 private:
  [[nodiscard]] Matrix matrix(const Vector& weights) const {
    const Matrix weighted = at_points_.transpose() * weights.asDiagonal();
    return at_nodes_ * DenseLu(weighted * at_points_).solve(weighted);
  }

  Vector weights_;
  Matrix at_points_;
  Matrix at_nodes_;
  std::optional<KroneckerMap> affine_;
};

/// Two numbers that tell materials apart: a generic sum of the components where the fields vanish, and what a
/// generic small gradient adds to that.
std::array<Expression, 2> signatures(const std::vector<Expression>& components) {
  constexpr double small_gradient = 1e-3;
  const auto generic = [](int k) { return 1 + std::fmod(k * k * std::numbers::phi, 1); };
  Expression sum;
  for (int k = 0; k < count(components); ++k) sum += generic(k) * components[k];
  const auto under = [&](double size) {
    return substitute(sum, [&](int number) -> std::optional<Expression> {
      const auto jet = physical::jet_of(number);
      if (!jet) return std::nullopt;
      return jet->is_derivative() ? size * generic(number) : 0;
    });
  };
  return {under(0), under(small_gradient) - under(0)};
}

/// A node of a cell: its dof in the broken space, and in the continuous one.
struct CellNode {
  int own;
  int shared;
};

/// In each round, one cell at each node leads, and those that are alike join it. The last two of `fits` are
/// the signatures.
void average(const Space& nodal, std::vector<CellNode> left, std::vector<LocalVector>& fits) {
  const Communicator& communicator = nodal.communicator();
  const int quantities = count(fits) - 2;
  const auto sum_at_nodes = [&](std::span<const CellNode> nodes, const auto& value) {
    LocalVector sums(nodal.local_size());
    for (const CellNode& node : nodes) sums[node.shared] += value(node);
    nodal.sum_over_ranks(sums);
    return sums;
  };
  const auto first = static_cast<double>(communicator.offset(count(fits[0])));
  for (int round = 0; round < policy::most_materials && communicator.any(!left.empty()); ++round) {
    LocalVector leaders(nodal.local_size(), HUGE_VAL);
    for (const CellNode& node : left) leaders[node.shared] = std::min(leaders[node.shared], first + node.own);
    nodal.add_to_owners(leaders, MPI_MIN);
    nodal.update_ghosts(leaders);
    auto alike_end = left.end();
    for (int k = quantities; k < count(fits); ++k) {
      const LocalVector led = sum_at_nodes(left, [&](const CellNode& node) {
        return leaders[node.shared] == first + node.own ? fits[k][node.own] : 0;
      });
      alike_end = std::partition(left.begin(), alike_end, [&](const CellNode& node) {
        return std::abs(fits[k][node.own] - led[node.shared]) <=
               policy::same_material * std::abs(led[node.shared]);
      });
    }
    const std::span<const CellNode> alike(left.begin(), alike_end);
    const LocalVector members = sum_at_nodes(alike, [](const CellNode& /*node*/) { return 1.0; });
    for (int k = 0; k < quantities; ++k) {
      const LocalVector sums = sum_at_nodes(alike, [&](const CellNode& node) { return fits[k][node.own]; });
      for (const CellNode& node : alike) fits[k][node.own] = sums[node.shared] / members[node.shared];
    }
    left.erase(left.begin(), alike_end);
  }
}

}  // namespace

Expression at_rest(const Expression& quantity) {
  return substitute(quantity, [](int number) {
    return physical::jet_of(number) ? std::optional<Expression>(0) : std::nullopt;
  });
}

void recover(const System& system, const Space& space, const LocalVector& state,
             const std::vector<Batch>& cells, Fields& fields) {
  if (system.recovered.empty()) return;
  const Mesh& mesh = space.mesh();
  const int degree = space.degree();
  const Space nodal(mesh, space.topology(), {Family::lagrange}, {degree});
  const auto broken = std::make_shared<Space>(mesh, space.topology(), std::vector{Family::lagrange},
                                              Basis{.degree = degree, .continuity = -1});
  const std::array<Expression, 4> jets = [&] {
    Fields one = fields_on(mesh);
    return one.jets(one.add_scalar("fit").block);
  }();
  Evaluator evaluator(space, fitting_rules(degree));
  std::map<CellKind, CellFit> fitters;
  for (const auto& [block, components] : system.recovered) {
    std::vector<Expression> outputs = components;
    std::ranges::copy(signatures(components), std::back_inserter(outputs));
    for (Expression& output : outputs) output = fields.pull_back(output);
    std::vector<LocalVector> fits(outputs.size(), LocalVector(broken->local_size()));
    outputs.push_back(fields.map().cell_measure);
    Program program(outputs);
    std::vector<CellNode> nodes;
    std::vector<Pack> values;
    std::vector<Pack> fitted;
    for (const Batch& batch : cells) {
      const auto columns = evaluator.run(program, batch, {&state});
      const Rule& rule = evaluator.rule(batch);
      const int size = broken->element(batch.kind(), 0).size();
      values.resize(fits.size() * rule.size());
      fitted.resize(fits.size() * size);
      for (int n = 0; n < count(values); ++n) values[n] = columns[n / rule.size()][n % rule.size()];
      fitters.try_emplace(batch.kind(), batch.shape, degree + batch.raise, rule)
          .first->second.apply(batch, columns.back(), values, fitted);
      for (int lane = 0; lane < batch.size; ++lane) {
        const int cell = batch.cells[lane];
        for (int n = 0; n < size; ++n) {
          nodes.push_back({broken->cell_dofs(cell)[n], nodal.cell_dofs(cell)[n]});
          for (int k = 0; k < count(fits); ++k) fits[k][nodes.back().own] = fitted[k * size + n][lane];
        }
      }
    }
    average(nodal, std::move(nodes), fits);
    for (int k = 0; k < count(components); ++k) {
      const auto kept = std::make_shared<const LocalVector>(std::move(fits[k]));
      std::array<Expression, 4> own;
      for (int index = 0; index <= mesh.dimension; ++index) own[index] = given(broken, kept, jets[index]);
      fields.set_jets(block + k, own);
    }
  }
}

}  // namespace lsfem::detail::laws
