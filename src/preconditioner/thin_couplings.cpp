#include "preconditioner/thin_couplings.hpp"

#include <set>

#include "basis/kronecker_map.hpp"
#include "multigrid/thin_cells.hpp"
#include "operator/cell_matrices.hpp"
#include "preconditioner/lattice_basis.hpp"
#include "preconditioner/policy.hpp"

namespace lsfem::detail {
namespace {

/// The means of the terms between first derivatives.
std::array<Pack, 9> mean_stiffness(const Jacobian::QuadratureData& data, const Rule& rule, int dimension) {
  std::array<Pack, 9> means{};
  for (const Jacobian::Term& term : data.terms) {
    if (std::min(term.row, term.column) < 1 || std::max(term.row, term.column) > dimension) continue;
    const Column column = data.column(term);
    means[3 * (term.row - 1) + term.column - 1] =
        term.uniform ? column[0] : weighted_sum(column, rule.weights) / as_vector(rule.weights).sum();
  }
  return means;
}

/// Of the factors of an element: a prism's are its triangle and its height.
bool is_thin_factor(Shape shape, unsigned thin, int factor) {
  return ((thin >> (shape == Shape::prism ? 2 * factor : factor)) & 1U) != 0;
}

/// The products of two jets at the points of a rule: of each function with itself, but in the thin directions
/// of all pairs.
KroneckerMap line_products(const Element& element, int first, int second, const Rule& rule, unsigned thin) {
  std::vector<Matrix> factors = element.terms(first, rule)[0].factors;
  const std::vector<Matrix> others = element.terms(second, rule)[0].factors;
  for (int d = 0; d < count(factors); ++d) {
    const auto line = static_cast<int>(factors[d].cols());
    const bool is_thin = is_thin_factor(element.shape(), thin, d);
    Matrix products(factors[d].rows(), is_thin ? line * line : line);
    for (int k = 0; k < products.cols(); ++k)
      products.col(k) = factors[d].col(k % line).cwiseProduct(others[d].col(is_thin ? k / line : k));
    factors[d] = products;
  }
  return KroneckerMap(factors);
}

class TensorLines {
 public:
  TensorLines(const Jacobian& jacobian, std::vector<Coupling>& couplings)
      : space_(jacobian.space()), couplings_(couplings) {}

  /// For the lanes whose thin directions are these.
  void add(const Jacobian::QuadratureData& data, const Rule& rule, unsigned thin,
           const std::array<unsigned, lanes>& thin_of) {
    const Element& element = space_.element(data.batch.kind(), 0);
    const std::vector<Pair>& pairs = pairs_for(element, rule, thin);
    entries_.assign(2 * pairs.size() + element.size(), Pack{});
    at_points_.resize(rule.size());
    for (const Jacobian::Term& term : data.terms) {
      if (std::max(term.row, term.column) >= space_.jets_per_block()) continue;
      const std::tuple key = {data.batch.kind(), thin, data.batch.points, term.row, term.column};
      if (!maps_.contains(key)) maps_.emplace(key, line_products(element, term.row, term.column, rule, thin));
      for (int q = 0; q < rule.size(); ++q) at_points_[q] = rule.weights[q] * data.column(term)[q];
      maps_.at(key).apply_transposed(at_points_.data(), entries_.data(), true);
    }
    for (int lane = 0; lane < data.batch.size; ++lane) {
      if (thin_of[lane] != thin) continue;
      const std::span<const int> dofs = space_.cell_dofs(data.batch.cells[lane]);
      for (const auto& [row, column, entry, mirror] : pairs)
        couplings_.push_back({dofs[row], dofs[column], (entries_[entry][lane] + entries_[mirror][lane]) / 2});
    }
  }

 private:
  struct Pair {
    int row = 0;
    int column = 0;
    int entry = 0;
    int mirror = 0;
  };

  /// The nodes of each entry above the diagonal.
  const std::vector<Pair>& pairs_for(const Element& element, const Rule& rule, unsigned thin) {
    const auto [found, is_new] = pairs_.try_emplace({&element, thin}, 1);
    if (!is_new) return found->second;
    const std::vector<Matrix> factors = element.terms(0, rule)[0].factors;
    for (int d = count(factors) - 1; d >= 0; --d) {
      const auto line = static_cast<int>(factors[d].cols());
      const bool is_thin = is_thin_factor(element.shape(), thin, d);
      const int size = is_thin ? line * line : line;
      for (const auto& [row, column, entry, mirror] : std::exchange(found->second, {})) {
        for (int k = 0; k < size; ++k) {
          const int other = is_thin ? k / line : k;
          found->second.push_back({row * line + k % line, column * line + other, entry * size + k,
                                   mirror * size + (is_thin ? k % line * line + other : k)});
        }
      }
    }
    std::erase_if(found->second, [](const Pair& pair) { return pair.row >= pair.column; });
    return found->second;
  }

  const Space& space_;
  std::vector<Coupling>& couplings_;
  std::map<std::tuple<CellKind, unsigned, int, int, int>, KroneckerMap> maps_;
  std::map<std::pair<const Element*, unsigned>, std::vector<Pair>> pairs_;
  std::vector<Pack> at_points_, entries_;
};

}  // namespace

ThinCouplings thin_couplings(const Jacobian& jacobian) {
  const Space& space = jacobian.space();
  const int dimension = space.mesh().dimension;
  std::vector<Coupling> couplings;
  std::vector<std::pair<int, std::vector<int>>> flat;  // simplices, with their groups
  GlobalIndex slivers = 0;
  TensorLines lines(jacobian, couplings);
  for (const Jacobian::QuadratureData& data : jacobian.quadrature_data()) {
    const Batch& batch = data.batch;
    if (batch.facet != whole_cell) continue;
    const Rule& rule = jacobian.system().evaluator().rule(batch);
    const std::array<Pack, 9> means = mean_stiffness(data, rule, dimension);
    std::array<unsigned, lanes> thin{};
    for (int lane = 0; lane < batch.size; ++lane) {
      if (is_tensor(batch.shape))
        thin[lane] = thin_directions(dimension, [&](int d) { return means[4 * d][lane]; });
      if (batch.shape == Shape::prism)
        thin[lane] = thin_prism_directions(
            Eigen::Matrix3d::NullaryExpr([&](Eigen::Index k) { return double{means[k][lane]}; }));
      if (!is_simplex(batch.shape)) continue;
      std::vector<int> groups = simplex_groups(
          space.element(batch.kind(), 0), [&](int i, int j) { return means[3 * i + j][lane]; }, false);
      slivers += is_sliver(groups) ? 1 : 0;
      if (!groups.empty()) flat.emplace_back(batch.cells[lane], std::move(groups));
    }
    for (const unsigned directions : std::set(thin.begin(), thin.end())) {
      if (directions != 0) lines.add(data, rule, directions, thin);
    }
  }
  if (!can_join_slivers(space.mesh(), slivers))
    std::erase_if(flat, [](const auto& cell) { return is_sliver(cell.second); });
  Matrix basis;
  const bool has_layers = std::ranges::any_of(flat, [](const auto& cell) { return !is_sliver(cell.second); });
  if (space.mesh().shapes == std::vector{Shape::tetrahedron} && space.basis().most_raise == 0 &&
      space.degree() >= policy::least_lattice_degree && space.degree() <= policy::most_lattice_degree &&
      space.communicator().any(has_layers))
    basis = LatticeBasis::to_usual(space.element({Shape::tetrahedron}, 0));
  if (flat.empty() && space.twins().empty()) return {std::move(couplings), basis};
  CellMatrices matrices(jacobian);
  for (const auto& [side, twins] : space.twins()) {  // a contact is a layer without thickness
    const int size = space.element(space.mesh().cells[side.cell].kind(), 0).size();
    Matrix matrix = matrices.jump_block(side).topLeftCorner(size, size);
    if (basis.size() > 0) matrix = basis.transpose() * Matrix(matrix * basis);
    for (const auto& [node, twin] : twins)
      couplings.push_back({space.cell_dofs(side.cell)[node], twin, -matrix(node, node)});
  }
  for (const auto& [cell, groups] : flat) {
    Matrix matrix = matrices.diagonal_block(cell, 0);
    if (basis.size() > 0) matrix = basis.transpose() * Matrix(matrix * basis);
    const std::span<const int> dofs = space.cell_dofs(cell);
    for (int i = 0; i < count(groups); ++i) {
      for (int j = 0; j < i; ++j) {
        if (groups[i] == groups[j])
          couplings.push_back({dofs[j], dofs[i], (matrix(i, j) + matrix(j, i)) / 2});
      }
    }
  }
  return {std::move(couplings), basis};
}

}  // namespace lsfem::detail
